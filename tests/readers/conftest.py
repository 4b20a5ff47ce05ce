import logging
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from l1port.readers.meaning.returns import read_returns

FILES = Path(__file__).parent / "files"


@pytest.fixture
def clean():
    return pd.read_csv(FILES / "clean.csv", index_col=0, parse_dates=True)


@pytest.fixture
def prices():
    return pd.read_csv(FILES / "prices-wide.csv", index_col=0, parse_dates=True)


@pytest.fixture
def save(tmp_path):
    """Write text or bytes, and give the path."""

    def write(content, name="data.csv"):
        file = tmp_path / name
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return file

    return write


@pytest.fixture
def read(save):
    """`read_returns` of text or bytes."""
    return lambda content, **options: read_returns(save(content), **options)


@pytest.fixture
def same():
    def check(found, expected, *, dated=True):
        assert list(found.columns) == list(expected.columns)
        assert (found.dtypes == np.float64).all()
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-12)
        if dated:
            assert list(found.index) == list(expected.index)

    return check


@pytest.fixture
def notices(caplog):
    caplog.set_level(logging.INFO, logger="l1port")
    return caplog
