"""Labels given in Python say when, as a file's do."""

import numpy as np
import pandas as pd
import pytest

import l1port
from l1port.harness.synthetic import factor_market

MONTHS = pd.date_range("1998-01-01", periods=48, freq="MS")
RETURNS = factor_market(48, 5).set_axis(MONTHS)
WINDOWS = {"train": 40, "hold": 4}  # the rest lies within one year, where 01/05/2001 is ambiguous
FORMATS = ["%d/%m/%Y", "%m/%d/%Y", "%Y%m", "%b-%y", "%Y-%m", "%m.%Y", "%Y.%m", "%YM%m", "%B %Y"]
SPELLINGS = {form: MONTHS.strftime(form) for form in FORMATS} | {
    "YYYYMM": MONTHS.year * 100 + MONTHS.month,
    "YYYYMMDD": MONTHS.strftime("%Y%m%d").astype(int),
    "floats": MONTHS.year * 100.0 + MONTHS.month,
    "YYYY.MM": MONTHS.year + MONTHS.month / 100,
    "Unix time": MONTHS.as_unit("s").astype("int64"),
    "day numbers": (MONTHS - pd.Timestamp("1899-12-30")).days.rename("Date"),
    "dates": pd.Index(MONTHS.date),
    "periods": MONTHS.to_period("M"),
    "periods as objects": MONTHS.to_period("M").astype(object),
    "categories": pd.CategoricalIndex(MONTHS.strftime("%b %Y")),
    "a zone": MONTHS.tz_localize("Asia/Tokyo"),
    "offsets as text": MONTHS.tz_localize("Europe/London").astype(str),
    "(year, month)": pd.MultiIndex.from_arrays([MONTHS.year, MONTHS.month]),
    "(month, year)": pd.MultiIndex.from_arrays([MONTHS.month_name(), MONTHS.year]),
    "named levels": pd.MultiIndex.from_arrays(
        [MONTHS.day, MONTHS.month, MONTHS.year], names=["Day", "Month", "Year"]
    ),
    "tuples": pd.Index(list(zip(MONTHS.year, MONTHS.month, strict=True)), tupleize_cols=False),
    "(year, quarter, month)": pd.MultiIndex.from_arrays(
        [MONTHS.year, MONTHS.quarter, MONTHS.month]
    ),
    "under a name": pd.MultiIndex.from_arrays([["fund"] * 48, MONTHS.year, MONTHS.month]),
    "(year, date)": pd.MultiIndex.from_arrays([MONTHS.year, MONTHS]),
}


@pytest.mark.parametrize("labels", SPELLINGS.values(), ids=SPELLINGS)
def test_every_spelling_of_months(labels):
    returns = RETURNS.set_axis(labels)
    result = l1port.backtest(returns, **WINDOWS)
    even, row = RETURNS[40:].mean(axis=1), result.summary().iloc[1]
    assert row.yearly_sharpe == pytest.approx(even.mean() / even.std() * 12**0.5)
    assert result.returns.index.equals(labels[40:])
    assert " months, " in str(result)
    for study in l1port.backtest, l1port.cross_validate:
        with pytest.raises(l1port.InputError, match=r"oldest to newest.*follows"):
            study(returns[::-1])


@pytest.mark.parametrize("labels", SPELLINGS.values(), ids=SPELLINGS)
def test_an_index_is_matched_by_month_whatever_its_spelling(labels):
    stocks, index = RETURNS.drop(columns="S1").set_axis(labels), RETURNS.S1
    index = index.set_axis(MONTHS + pd.offsets.MonthEnd())[::-1]
    expected = l1port.backtest(RETURNS, "tau:0", index="S1", **WINDOWS).returns
    found = l1port.backtest(stocks, "tau:0", index=index, **WINDOWS).returns
    np.testing.assert_allclose(found, expected)
    np.testing.assert_allclose(
        l1port.cross_validate(stocks, l1port.tracking, index=index).loss,
        l1port.cross_validate(RETURNS, l1port.tracking, index="S1").loss,
    )


def test_an_index_for_other_periods_or_in_another_order_is_refused():
    with pytest.raises(l1port.InputError, match="index has the unknown period 2002-01-01"):
        l1port.backtest(RETURNS, index=RETURNS.S1.shift(1, "MS"), **WINDOWS)
    with pytest.raises(l1port.InputError, match="index must run from oldest to newest"):
        l1port.backtest(RETURNS.to_numpy(), index=RETURNS.S1[::-1], **WINDOWS)


@pytest.mark.parametrize(
    ("labels", "per"),
    [
        (pd.MultiIndex.from_product([range(1990, 2002), range(1, 5)]), "quarter"),
        (pd.MultiIndex.from_product([[2001], range(1, 49)]), "week"),
        (pd.period_range("2001", periods=48, freq="W").astype(str), "week"),
        (pd.Index(np.arange(1960, 2008)), "year"),
        (pd.RangeIndex(1960, 2008), "period"),
        (pd.Index([f"FY{year}" for year in range(1960, 2008)]), "period"),
        (pd.Index(2001 + np.arange(48) / 12), "period"),
        (pd.date_range("2020-10-31", periods=48, freq="h", tz="US/Eastern").astype(str), "period"),
    ],
)
def test_other_steps(labels, per):
    assert l1port.backtest(RETURNS.set_axis(labels), **WINDOWS).summary().per[0] == per
    with pytest.raises(l1port.InputError, match="oldest to newest"):
        l1port.backtest(RETURNS.set_axis(labels[::-1]), **WINDOWS)


def test_ambiguous_dates_are_not_guessed(caplog):
    returns = RETURNS[:12].set_axis(MONTHS[:12].strftime("%d/%m/%Y"))
    assert "yearly_sharpe" not in l1port.backtest(returns, train=6).summary()
    assert "put the day or the month first" in caplog.text
    with pytest.raises(l1port.InputError, match=r"neither way.*pd\.to_datetime"):
        l1port.backtest(returns[::-1], train=6)


def test_row_numbers_out_of_order_draw_a_warning(caplog):
    l1port.backtest(RETURNS.reset_index(drop=True)[::-1], **WINDOWS)
    assert "46 follows 47. Those labels are no dates" in caplog.text


def test_a_missing_date_hides_no_disorder():
    returns = RETURNS.set_axis(MONTHS.where(np.arange(48) != 3))
    assert l1port.backtest(returns, **WINDOWS).summary().per[0] == "month"
    with pytest.raises(l1port.InputError, match="oldest to newest"):
        l1port.backtest(returns[::-1], **WINDOWS)


def test_a_column_of_labels_is_no_asset():
    with pytest.raises(l1port.InputError, match=r"set_index\('Date'\)"):
        l1port.backtest(RETURNS.assign(Date=SPELLINGS["YYYYMM"]), **WINDOWS)


@pytest.mark.parametrize("spelling", ["YYYYMM", "%d/%m/%Y", "dates"])
def test_polars(spelling):
    pl = pytest.importorskip("polars")
    frame = pl.DataFrame({"date": SPELLINGS[spelling].tolist()} | RETURNS.to_dict("list"))
    assert l1port.backtest(frame, **WINDOWS).summary().per[0] == "month"
    with pytest.raises(l1port.InputError, match="oldest to newest"):
        l1port.backtest(frame.reverse(), **WINDOWS)


def test_a_result_that_was_pickled_without_its_dates():
    result = l1port.backtest(RETURNS, **WINDOWS)
    del result.__dict__["_times"]
    assert result.summary().per[0] == "month"
