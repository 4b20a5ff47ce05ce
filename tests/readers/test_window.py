import numpy as np
import pytest

from l1port.model.errors import InputError
from l1port.readers.meaning.returns import read_window


@pytest.mark.parametrize(
    ("start", "end", "rows"),
    [
        ("2020-03", "2020-05", slice(2, 5)),
        ("202003", "May 2020", slice(2, 5)),
        ("2020-03-31", "2020-05-30", slice(2, 4)),
        ("2021", None, slice(12, 24)),
        (None, 2020, slice(0, 12)),
        ("2020Q2", "2020Q2", slice(3, 6)),
    ],
)
def test_both_ends_are_included(save, clean, prices, same, start, end, rows):
    for frame in (clean, prices):
        same(read_window(save(frame.to_csv()), start=start, end=end), clean[rows])


def test_period_numbers(save, clean, prices, same):
    for frame in (clean, prices):
        file = save(frame.to_csv(index=False))
        same(read_window(file, start="3", end="5"), clean[2:5], dated=False)
    with pytest.raises(InputError, match="period number from 1 to 24"):
        read_window(file, start="2020-01")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "2030"}, "is empty: the returns run from 2020-01-31 to 2021-12-31"),
        ({"start": "2021", "end": "2020"}, "from 2021 to 2020 is empty"),
        ({"end": "2020-13"}, "--end .* not '2020-13'"),
        ({"start": "12"}, "--start .* must be a date"),
        ({"required": ["Index"]}, "No column 'Index'. The columns are 'ALFA'"),
    ],
)
def test_refusals(save, clean, options, message):
    with pytest.raises(InputError, match=message):
        read_window(save(clean.to_csv()), **options)


def test_assets_with_gaps_are_left_out_by_name(save, clean, same, notices):
    clean.iloc[2, :2] = np.nan
    file = save(clean.to_csv())
    same(read_window(file), clean[["CHARLIE", "DELTA"]])
    assert notices.records[-1].levelname == "WARNING"
    assert "'ALFA', 'BRAVO'" in notices.messages[-1]
    same(read_window(file, start="2020-04"), clean[3:])
    same(read_window(file, missing="keep"), clean)
    with pytest.raises(InputError, match=r"Cannot leave out 'ALFA'.*2020-03-31"):
        read_window(file, required=["ALFA"])


def test_over_half_is_refused(save, clean, same):
    clean.iloc[2, :3] = np.nan
    file = save(clean.to_csv())
    with pytest.raises(InputError, match=r"3 of 4 assets.*--missing drop-periods"):
        read_window(file)
    same(read_window(file, missing="drop-periods"), clean.dropna())


def test_prices_are_aligned_before_returns_are_taken(save, prices, same, notices):
    prices.iloc[3, 0] = prices.iloc[7, 1] = np.nan
    file = save(prices.assign(ECHO=np.nan).to_csv())
    expected = prices.dropna().pct_change().loc["2020-04":]
    same(read_window(file, start="2020-04", missing="drop-periods"), expected)
    assert "'ECHO'" in notices.text
    assert "'2020-07-31'" in notices.text
