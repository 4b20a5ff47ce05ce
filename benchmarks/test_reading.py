"""`read_returns` beside `pandas.read_csv`, on 5,000 periods by 2,000 assets and on long tables.

Each group's table gives the ratio of the two, which should stay under 2, or 3 for a long table.
"""

import numpy as np
import pandas as pd
import pytest

from l1port.readers.meaning.returns import read_returns

READERS = {
    "read_csv": lambda file: pd.read_csv(file, index_col=0),
    "read_returns": read_returns,
}
# The number format, and the values for a matrix of daily returns.
CONTENTS = {
    "returns": ("%.6f", lambda returns: returns),
    "percent": ("%.2f", lambda returns: 100 * returns),
    "prices": ("%.4f", lambda returns: 50 * np.cumprod(1 + returns, axis=0)),
}


@pytest.fixture(scope="module", params=CONTENTS)
def large_file(request, tmp_path_factory):
    """The file, and its shape. A run without timing only checks that the code works."""
    periods, assets = (250, 100) if request.config.getoption("benchmark_disable") else (5000, 2000)
    number_format, values = CONTENTS[request.param]
    # Formatting is slow, so 250 distinct rows repeat.
    returns = np.random.default_rng(0).normal(0, 0.01, (250, assets))
    rows = [",".join([number_format] * assets) % tuple(row) for row in values(returns)]
    dates = pd.bdate_range("2000-01-03", periods=periods).strftime("%Y-%m-%d")
    lines = [",".join(["Date", *(f"S{asset}" for asset in range(assets))])]
    lines += [f"{date},{rows[at % len(rows)]}" for at, date in enumerate(dates)]
    file = tmp_path_factory.mktemp("reading") / f"{request.param}.csv"
    file.write_text("\n".join(lines))
    yield file, (periods, assets)
    file.unlink()


@pytest.mark.parametrize("reader", READERS)
def test_large_csv(benchmark, large_file, reader):
    file, (periods, assets) = large_file
    benchmark.group = f"reading {file.stem}"
    frame = benchmark.pedantic(READERS[reader], (file,), rounds=5, warmup_rounds=1)
    assert frame.shape in [(periods, assets), (periods - 1, assets)]


def pivot(file):
    return pd.read_csv(file).pivot(index="date", columns="PERMNO", values="RET")


LONG_READERS = {"read_csv and pivot": pivot, "read_returns": read_returns}


@pytest.fixture(scope="module", params=[1_000_000, 5_000_000])
def long_file(request, tmp_path_factory):
    rows = request.param // (100 if request.config.getoption("benchmark_disable") else 1)
    dates = pd.bdate_range("2000-01-03", periods=2500).strftime("%Y-%m-%d")
    returns, file = np.random.default_rng(0), tmp_path_factory.mktemp("reading") / "long.csv"
    with file.open("w") as stream:
        stream.write("PERMNO,date,TICKER,RET\n")
        for asset in range(rows // len(dates)):
            pairs = zip(dates, returns.normal(0, 0.02, len(dates)).tolist(), strict=True)
            stream.writelines(f"{10_000 + asset},{day},S{asset},{r:.6f}\n" for day, r in pairs)
    yield file, rows
    file.unlink()


@pytest.mark.parametrize("reader", LONG_READERS)
def test_long_table(benchmark, long_file, reader):
    file, rows = long_file
    benchmark.group = f"reading {rows:,} long rows"
    assert benchmark.pedantic(LONG_READERS[reader], (file,), rounds=3).size == rows
