from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from l1port.model.errors import InputError
from l1port.readers.meaning.returns import read_returns, read_window

FILES = Path(__file__).parent / "files"
MARKET = Path(__file__).parents[3] / "shared" / "data"
needs_market = pytest.mark.skipif(not MARKET.is_dir(), reason="../shared/data is absent")


@pytest.mark.parametrize("name", sorted(file.name for file in FILES.glob("[!.]*")))
def test_every_sample_gives_the_clean_returns(name, clean, same):
    same(read_returns(FILES / name), clean, dated=name != "no-dates.csv")


def test_result_can_be_sliced_by_month_and_changed(clean):
    returns = read_returns(str(FILES / "french-layout.csv"))
    assert list(returns.loc["2020-07":"2021-06"].index) == list(clean.index[6:18])
    returns.iloc[0, 0] = 1.0
    assert returns.iloc[0, 0] == 1.0


@needs_market
@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("48_Industry_Portfolios.CSV", (1169, 48)),
        ("100_Portfolios_10x10.csv", (1161, 100)),
        ("hangseng31_weekly_prices.csv", (290, 32)),
        ("sp457_weekly_prices.csv", (290, 458)),
    ],
)
def test_market_files_load(name, shape):
    returns = read_returns(MARKET / name)
    assert returns.shape == shape
    assert 0.03 < returns.std().median() < 0.1
    assert returns.min().min() > -1


@needs_market
def test_the_papers_first_window():
    file = MARKET / "48_Industry_Portfolios.CSV"
    table = "Equal Weighted Returns -- Monthly"
    window = read_window(file, table=table, start="1971-07", end="1976-06")
    assert window.shape == (60, 48)
    assert 12 * window.to_numpy().mean() == pytest.approx(0.0653, abs=5e-5)
    annual = read_returns(file, table="equal weighted annual")
    assert annual.index[0] == pd.Timestamp("1927-12-31")
    assert 0.2 < np.median(annual.std()) < 0.5


@pytest.mark.parametrize("name", ["kind", "dates", "decimal", "missing"])
def test_unknown_choice_lists_the_choices(name):
    with pytest.raises(InputError, match=f"{name} must be one of .*, not 'x'"):
        read_window(FILES / "clean.csv", **{name: "x"})
