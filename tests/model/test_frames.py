import numpy as np
import pandas as pd
import pytest

import l1port

polars, arrow = pytest.importorskip("polars"), pytest.importorskip("pyarrow")
KINDS = {
    "polars": polars.from_pandas,
    "lazy": lambda frame: polars.from_pandas(frame).lazy(),
    "arrow": arrow.table,
    "batch": arrow.record_batch,
}


@pytest.fixture(params=KINDS)
def foreign(request):
    return lambda frame: KINDS[request.param](frame.reset_index())


@pytest.fixture
def dated(returns):
    return returns.set_axis(pd.date_range("2020-01-31", periods=len(returns), freq="ME", name="d"))


def alike(one, other):
    assert one.assets == other.assets
    for name in "R", "y", "A", "a", "G", "h", "holdings":
        np.testing.assert_allclose(getattr(one, name), getattr(other, name), rtol=1e-14)


@pytest.mark.parametrize("spelling", [None, "%Y-%m-%d", int])
def test_dates_are_no_asset(foreign, dated, spelling):
    if spelling is not None:
        labels = dated.index.strftime("%Y%m%d" if spelling is int else spelling)
        dated = dated.set_axis((labels.astype(int) if spelling is int else labels).rename("date"))
    alike(l1port.markowitz(foreign(dated)), l1port.markowitz(dated))


def test_labels_align(foreign, dated):
    held = pd.Series([0.7, 0.3], dated.columns[[5, 2]].rename("asset"), name="weight")
    G = pd.DataFrame([np.arange(10.0)], pd.Index(["tech"], name="group"), dated.columns[::-1])
    expected = l1port.adjustment(dated, held, G=G, h=[9.0])
    for holdings in held, foreign(held), polars.DataFrame([held.to_dict()]):
        alike(l1port.adjustment(foreign(dated), holdings, G=foreign(G), h=[9.0]), expected)
    index = dated.columns[3]
    alike(l1port.tracking(foreign(dated), index), l1port.tracking(dated, index))
    alike(
        l1port.tracking(foreign(dated), foreign(dated[index][::-1])),
        l1port.tracking(dated, dated[index]),
    )


def test_a_backtest_keeps_the_dates(foreign, dated):
    ours, theirs = (l1port.backtest(table, train=18).returns for table in (foreign(dated), dated))
    assert list(ours.index) == list(theirs.index)
    np.testing.assert_allclose(ours, theirs)


def test_a_long_table_is_refused(foreign, dated):
    with pytest.raises(l1port.InputError, match="pivot a long table"):
        l1port.markowitz(foreign(dated.stack().rename("r")))


def test_a_covariance_is_no_returns(foreign, returns):
    S = returns.cov()
    for table in S, S.to_numpy(), returns.corr(), foreign(S), S.iloc[:2, :2]:
        with pytest.raises(l1port.InputError, match="mean_variance"):
            l1port.markowitz(table)


def test_counts_and_stored_indexes_are_no_assets(dated):
    table = polars.from_pandas(dated.reset_index())
    for counted in (
        table.with_row_index(),
        table.with_columns(year=polars.col("d").dt.year()),
        arrow.table(dated.to_period("M")),
    ):
        alike(l1port.markowitz(counted), l1port.markowitz(dated))


def test_faulty_columns_are_refused():
    for table, message in [
        (polars.DataFrame({"a": ["0.1", "0.2"], "b": [0.1, 0.3]}), "as text"),
        (arrow.table([[0.1, 0.2]] * 2, names=["a", "a"]), "twice"),
        (polars.DataFrame({"d": ["x", "x"], "permno": [1, 2], "r": [0.1, 0.3]}), "long table"),
    ]:
        with pytest.raises(l1port.InputError, match=message):
            l1port.markowitz(table)


@pytest.mark.parametrize("name", ["index", "row_nr", "n"])
def test_row_numbers_are_no_asset_after_filtering_or_sorting(dated, name):
    kept = np.arange(len(dated)) != 3
    for table in polars.from_pandas(dated), polars.from_pandas(dated.reset_index()):
        counted = table.with_row_index(name)
        alike(l1port.markowitz(counted.filter(kept)), l1port.markowitz(dated[kept]))
        alike(l1port.markowitz(counted.reverse()), l1port.markowitz(dated[::-1]))
    signed = polars.from_pandas(dated.reset_index(drop=True)[kept].reset_index())
    alike(l1port.markowitz(signed), l1port.markowitz(dated[kept]))


@pytest.mark.parametrize("name", ["index", "Unnamed: 0", "Date"])
def test_labels_left_among_the_columns_of_a_dataframe_are_refused(dated, name):
    with pytest.raises(l1port.InputError, match="set_index"):
        l1port.markowitz(dated.assign(**{name: 200101 + np.arange(len(dated))}))
