import numpy as np
import pandas as pd
import pytest

from l1port.model.errors import InputError
from l1port.readers.meaning.returns import read_returns

NAMES = [
    ["NA", "NULL", "NAN", "TRUE"],
    ["7203", "6758", "0005", "1925"],
    ["2002", "600519", "MAR", "7203.T"],
    ["0", "1", "2", "3"],
    ["=1+1", "<b>x</b>", "[red]x", "a|b"],
    ["LOW", "OPEN", "DAY", "T"],
    ["DATA", "TIME", "ID", "Index"],
    ["TOTAL", "MAX", "NAV", "COST"],
    ["Growth", "Value", "Price", "Size"],
]


def long(frame, value="close"):
    return frame.rename_axis(columns="ticker").stack().rename(value).reset_index()


@pytest.mark.parametrize("names", NAMES, ids=lambda names: names[0])
def test_names_stay_names(read, clean, prices, same, names):
    clean.columns = prices.columns = names
    for frame in (clean, prices):
        same(read(frame.to_csv()), clean)
        same(read(frame.to_csv(index_label=False)), clean)
        same(read(frame.to_csv(index=False)), clean, dated=False)
    same(read(long(prices).to_csv(index=False)), clean)
    levels = pd.concat({"Close": prices, "Open": prices + 1}, axis=1, names=["Price", "Ticker"])
    same(read(levels.to_csv()), clean)
    same(read(levels.swaplevel(axis=1).to_csv()), clean)


@pytest.mark.parametrize("dated", [True, False])
def test_no_header(read, clean, prices, same, dated):
    clean.columns = [f"asset_{count}" for count in (1, 2, 3, 4)]
    for frame in (clean, prices, 100 * prices / prices.iloc[0]):
        text = frame.to_csv(header=False, index=dated, float_format="%.16g")
        same(read(text), clean, dated=dated)


@pytest.mark.parametrize("name", [None, "week", "t", "Index", "Date", "whatever"])
def test_a_column_that_counts_periods(read, clean, same, name):
    frame = clean.set_axis(pd.RangeIndex(1, 25, name=name))
    same(read(frame.to_csv()), frame)
    same(read(frame[::-1].to_csv()), frame)
    same(read(frame.rename(index="T{}".format).to_csv()), frame)


def test_other_labels_beside_the_dates(read, clean, same, notices):
    same(read(clean.reset_index().to_csv()), clean)
    same(read(clean.reset_index().iloc[:, [1, 2, 3, 4, 0]].to_csv(index=False)), clean)
    dates = clean.index
    same(read(clean.assign(Year=dates.year, Notes="checked").to_csv()), clean)
    assert "no numbers: 'Notes'" in notices.text
    parts = pd.MultiIndex.from_arrays([dates.year, dates.month], names=["Year", "Month"])
    same(read(clean.set_axis(parts).to_csv()), clean)


@pytest.mark.parametrize(
    ("level", "step", "places"),
    [(10.18, 1e-3, 4), (2001, 3, 0), (2020.01, 0.01, 2), (43900, 90, 0)],
)
def test_prices_that_look_like_dates(read, level, step, places):
    walk = level + step * np.cumsum(np.random.default_rng(0).uniform(-1, 1, (30, 2)), axis=0)
    frame = pd.DataFrame(walk.round(places), columns=["A", "B"])
    returns = read(frame.to_csv(index=False, float_format=f"%.{places}f"))
    np.testing.assert_allclose(returns, frame.pct_change()[1:], atol=1e-12)


@pytest.mark.parametrize(
    "fields",
    [
        ["Open", "High", "Low", "Close", "Adj Close", "Volume"],
        ["open", "high", "low", "volume", "close", "dividends", "stock splits"],
        ["Market Cap", "Volume", "Bid", "Ask", "Close"],
        ["Volume", "Open", "High", "Low", "Close/Last"],
    ],
)
def test_single_ticker(save, clean, prices, same, fields):
    quotes = pd.DataFrame(dict.fromkeys(fields, prices["BRAVO"]))
    quotes[fields[4]] = prices["ALFA"]
    same(read_returns(save(quotes.to_csv(), "ALFA.csv")), clean[["ALFA"]])


@pytest.mark.parametrize("pattern", ["{1}.{0}", "{0}_{1}", "('{0}', '{1}')"])
def test_flattened_levels(read, clean, prices, same, pattern):
    frame = pd.concat({"Close": prices + 1, "Adj Close": prices}, axis=1)
    same(read(frame.set_axis([pattern.format(*c) for c in frame], axis=1).to_csv()), clean)


def test_names_in_angle_brackets(read, clean, prices, same):
    rows = long(prices).assign(vol=1)[["ticker", "vol", "Date", "close"]]
    text = rows.rename(columns=lambda name: f"<{name.upper()}>").to_csv(
        index=False, date_format="%Y%m%d"
    )
    same(read(text), clean)


def test_other_header_rows(read, clean, prices, same):
    top, body = prices.to_csv().split("\n", 1)
    for extra in (
        ",USD,USD,EUR,USD",
        "Dates,PX_LAST,PX_LAST,PX_LAST,PX_LAST",
        "---,---,---,---,---",
    ):
        same(read(f"{top}\n{extra}\n{body}"), clean)
    same(read(f",Adj Close,,,\n{top}\n{body}"), clean)
    one = pd.concat({"Close": prices[["ALFA"]]}, axis=1, names=["Price", "Ticker"])
    same(read(one.to_csv()), clean[["ALFA"]])


def test_long(read, clean, prices, same):
    same(read(long(clean, "ret").to_csv()), clean)
    same(read(long(clean, "x").to_csv(index=False, header=False)), clean)
    shuffled = long(prices).assign(sector="Tech", volume=7).sample(frac=1, random_state=0)
    same(read(shuffled.to_csv(index=False)).sort_index(axis=1), clean)
    clean.iloc[1, 0] = np.nan
    same(read(long(clean, "return").dropna().to_csv(index=False)), clean)


def test_dates_across(read, clean, same):
    same(read(clean.T.to_csv()), clean)
    same(read(clean.set_axis(clean.index.strftime("%Y%m")).T.to_csv()), clean)


def test_rows_that_end_before_a_listing(read, clean, same):
    clean.iloc[:5, -1] = np.nan
    same(read(clean.to_csv().replace(",\n", "\n")), clean)


def test_refusals_name_the_place(read, clean):
    text, rows = clean.to_csv(), long(clean, "return").to_csv(index=False)
    for content, message in [
        (text.replace("DELTA", "ALFA "), "Duplicate asset 'ALFA', in columns 2 and 5"),
        (text.replace("2020-03-31", "2020-01-31"), "Duplicate date 2020-01-31, in rows 2 and 4"),
        (text.replace("0.0863", "oops"), "Row 4, column 'CHARLIE': 'oops' is not a number"),
        (text.replace("BRAVO", ""), "column 3, which has no name"),
        (text[:-15], "Row 25 has 3 cells"),
        (rows + "2020-01-31,ALFA,0.1\n", "Duplicate date 2020-01-31 for 'ALFA', in rows 2 and 98"),
        (rows.replace("ALFA", "alfa", 1), "'alfa' in row 2 and 'ALFA' in row 6"),
        (long(clean, "x").assign(y=0.5).to_csv(index=False), "any of 'x', 'y'"),
    ]:
        with pytest.raises(InputError, match=message):
            read(content)


def test_missing_rows_are_pointed_out(read, prices, notices):
    read(prices.drop(prices.index[3]).to_csv())
    assert "missing between 2020-02-29 and 2020-04-30" in notices.text
