"""What vendors and brokers export. The files hold invented numbers."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from l1port.model.errors import InputError
from l1port.readers.containers import delimited
from l1port.readers.meaning.book import read_book
from l1port.readers.meaning.returns import read_returns, read_window

VENDORS = Path(__file__).parent / "vendors"
WEIGHTS = {"ALFA": 0.5, "BRAVO": 0.3, "DELTA": 0.2}


@pytest.fixture(autouse=True, params=["by line", "in bulk"])
def _both_ways(request, monkeypatch):
    if request.param == "in bulk":
        monkeypatch.setattr(delimited, "MANY_LINES", 2)


def long(frame, value):
    return frame.rename_axis(columns="ticker").stack().rename(value).reset_index()


@pytest.mark.parametrize(
    "name", ["crsp-current", "crsp-renamed", "terminal-three-headers", "terminal-date-pairs"]
)
def test_the_clean_returns(clean, same, name):
    same(read_returns(VENDORS / f"{name}.csv"), clean)


@pytest.mark.parametrize("name", ["numbered-fields", "terminal-one-stock"])
def test_one_asset(clean, same, name):
    same(read_returns(VENDORS / f"{name}.csv"), clean[["ALFA"]].set_axis([name], axis=1))


def test_a_reused_ticker_is_two_assets(clean, notices):
    found = read_returns(VENDORS / "crsp-ticker-reused.csv")
    assert list(found) == ["ALFA (70001)", "ALFA", "BRAVO", "CHARLIE", "DELTA"]
    np.testing.assert_array_equal(found["ALFA (70001)"].dropna(), clean.ALFA[:12])
    np.testing.assert_array_equal(found["ALFA"].dropna(), clean.ALFA[12:])
    assert "passed to another" in notices.text
    assert read_returns(VENDORS / "crsp-ticker-reused.csv", identity="ticker").shape == (24, 4)


@pytest.mark.parametrize("code", ["ISIN", "gvkey", "Security ID", "permaTicker", "ISIN Code"])
def test_other_identities(read, clean, same, code):
    rows = long(clean, "return")
    rows[code] = "X" + rows.ticker
    rows.loc[(rows.ticker == "BRAVO") & (rows.index < 40), "ticker"] = "OLD"
    same(read(rows.to_csv(index=False)), clean)
    same(read(long(clean, "return").rename_axis("id").to_csv()), clean)


def test_missing_codes_are_gaps(clean, same):
    clean.iloc[0] = np.nan
    same(read_returns(VENDORS / "crsp-missing-codes.csv"), clean)


def test_a_delisting_is_compounded_once(read, clean, same, notices):
    text = (VENDORS / "crsp-delisting.csv").read_text()
    same(read(text.replace("RET,DLRET", "MthRet,DelRet")), clean)
    clean.iloc[-1, -1] = (1 + clean.iloc[-1, -1]) * 0.45 - 1
    same(read(text), clean)
    assert "'DELTA' with its delisting return" in notices.text
    clean.iloc[-1, -1] = -0.55
    same(read(text.replace("0.0291,-0.55", ",-0.55")), clean)


def test_crsp_prices_are_signed_and_adjusted(read, clean, prices, same):
    rows = long(prices, "PRC").assign(CFACPR=1.0)
    rows.loc[:30, ["PRC", "CFACPR"]] *= 2
    rows.loc[::7, "PRC"] *= -1
    same(read(rows.to_csv(index=False)), clean)


@pytest.mark.parametrize(
    "fields",
    [
        ["Price", "Dividend Yield", "P/E", "Rating"],
        ["PX_LAST", "SOME_FIELD"],
        ["Last", "Bid", "Ask"],
        ["Price", "Open", "Vol.", "Change %"],
    ],
)
def test_fields_are_no_assets(save, read, clean, prices, same, fields):
    def quote(asset):
        return pd.DataFrame(dict.fromkeys(fields, prices.CHARLIE + 1) | {fields[0]: prices[asset]})

    same(read_returns(save(quote("ALFA").to_csv(), "ALFA.csv")), clean[["ALFA"]])
    levels = pd.concat({asset: quote(asset) for asset in prices}, axis=1)
    same(read(levels.to_csv()), clean)
    same(read(levels.set_axis([" ".join(pair) for pair in levels], axis=1).to_csv()), clean)


def test_a_field_among_assets(read, clean, prices, same):
    same(read(prices.assign(ALFA_Volume=1e6).to_csv()), clean)
    text = prices.assign(Volume=np.arange(25) + 1e6).to_csv()
    with pytest.raises(InputError, match=r"'Volume' seem to be fields.*--exclude"):
        read(text)
    same(read(text, exclude="Volume"), clean)
    with pytest.raises(InputError, match="--field"):
        read(long(prices, "Volume").to_csv(index=False))
    styles = clean.set_axis(["Value", "Dividend Yield", "Low Vol", "High Vol"], axis=1)
    same(read(styles.to_csv()), styles)


def test_choosing_columns_and_fields(read, clean, prices, same):
    text = clean.assign(BAD=["oops", *[1.0] * 23]).to_csv()
    same(read(text, columns=["ALFA", "DELTA"]), clean[["ALFA", "DELTA"]])
    rows = long(prices, "mine").assign(close=np.arange(100) + 50.0).to_csv(index=False)
    same(read(rows, field="mine", exclude=["BRAVO"]), clean.drop(columns="BRAVO"))
    for option in "columns", "exclude", "field":
        with pytest.raises(InputError, match=f"No column 'ECHO' for --{option}"):
            read(rows, **{option: "ECHO"})


def test_pairs_with_their_own_calendars(read, prices, same):
    own = {"ALFA": prices.ALFA.drop(prices.index[5]), "BRAVO": prices.BRAVO[3:]}
    expected = pd.concat(own, axis=1, sort=True).pct_change(fill_method=None)[1:]
    pairs = [series.reset_index() for series in own.values()]
    same(read(pd.concat(pairs, axis=1).to_csv(index=False)), expected)
    named = [pair.set_axis(["Date", "PX_LAST"], axis=1) for pair in pairs]
    text = "ALFA US Equity,,BRAVO LN Equity,\n" + pd.concat(named, axis=1).to_csv(index=False)
    same(read(text), expected)


def test_log_returns(read, clean, same):
    logs = np.log1p(clean)
    same(read(logs.to_csv(), kind="log"), clean)
    same(read((100 * logs).to_csv(), kind="log-percent"), clean)
    same(read(long(logs, "log_return").to_csv(index=False)), clean)
    for text, options in (
        ("Log returns\n" + logs.to_csv(), {}),
        ((100 * logs).to_csv(), {"kind": "log"}),
    ):
        with pytest.raises(InputError, match="--kind log"):
            read(text, **options)


def test_a_covariance_is_no_returns(read, clean):
    S = clean.cov()
    lower = S.where(np.tri(4, dtype=bool))
    bare = S.to_csv(index=False), S.to_csv(index=False, header=False)
    for text in (
        (VENDORS / "covariance.csv").read_text(),
        clean.corr().to_csv(),
        lower.to_csv(),
        *bare,
    ):
        with pytest.raises(InputError, match="--covariance"):
            read(text)


def test_a_file_for_each_ticker(clean, same):
    same(read_returns(sorted((VENDORS / "one-each").iterdir())), clean)


def test_prices_are_joined_before_returns_are_taken(save, prices, same):
    day = prices.index[5]
    files = [
        save(prices[["ALFA"]].to_csv(), "a.csv"),
        save(prices.BRAVO.drop(day).to_csv(), "b.csv"),
    ]
    common = prices[["ALFA", "BRAVO"]].drop(day)
    same(read_window(files, missing="drop-periods"), common.pct_change()[1:])
    assert read_returns(files).BRAVO.isna().sum() == 2


def test_an_index_in_its_own_file(save, clean, prices, same):
    stocks = save(prices.drop(columns="DELTA").to_csv(), "stocks.csv")
    index = save(clean.DELTA.rename("Return").to_csv(), "DELTA.csv")
    same(read_returns([stocks, index]), clean)
    for frame, message in [
        (clean.DELTA[::3], "periods of 31 and 9"),
        (clean.DELTA.shift(-1, "D"), "no date in common"),
        (clean.ALFA, "'ALFA' is in both"),
        (clean.DELTA[1:].reset_index(drop=True), "need dates"),
    ]:
        with pytest.raises(InputError, match=message):
            read_returns([stocks, save(frame.to_csv())])


@pytest.mark.parametrize("name", ["market-value", "percent-of-account"])
def test_books(name):
    assert read_book(VENDORS / f"book-{name}.csv").holdings.to_dict() == pytest.approx(WEIGHTS)


@pytest.mark.parametrize(
    ("text", "scale"),
    [
        ("Symbol,Qty,Price\nALFA,40,125\nBRAVO,60,50\nDELTA,200,10\n", 1),
        ("Symbol,Cost Basis,Value\nALFA,1,5\nBRAVO,1,3\nDELTA,1,2\nAccount Total,3,10\n", 1),
        ("asset,holding\nALFA,5000\nBRAVO,3000\nDELTA,2000\n", 1e4),
        ("asset,market value\nALFA,5000\nBRAVO,3000\nDELTA,2000\n", 1e4),
        ("asset,position\nALFA,$5000\nBRAVO,$3000\nDELTA,$2000\n", 1e4),
        ("ALFA,5e6\nBRAVO,3e6\nDELTA,2e6\n", 1e7),
    ],
)
def test_weights_and_money(save, text, scale):
    assert (read_book(save(text)).holdings / scale).to_dict() == pytest.approx(WEIGHTS)


def test_a_doubtful_unit_is_asked_for(save):
    shares = VENDORS / "book-shares-only.csv"
    percent = save("asset,weight\nALFA,50\nBRAVO,30\nDELTA,20\n")
    for file in shares, percent, save(shares.read_text().replace("shares", "Position"), "p.csv"):
        with pytest.raises(InputError, match="--holdings-unit"):
            read_book(file)
    assert read_book(shares, unit="as-is").holdings.sum() == 300
    assert read_book(percent, unit="percent").holdings.to_dict() == WEIGHTS


def test_cash_stays_as_it_is(save, clean, notices):
    book = read_book(VENDORS / "book-with-cash.csv")
    assert (book.among(clean.columns) / 0.98).to_dict() == pytest.approx(WEIGHTS)
    assert "cash ('USD': 0.02) stays as it is" in notices.text
    assert book.among(pd.Index([*clean, "USD"]))["USD"] == 0.02
    valued = read_book(save("Symbol,Name,Qty,Value\nALFA,Alfa,4,$900\n--,Cash,--,$100\n"))
    assert valued.among(clean.columns).to_dict() == {"ALFA": 0.9}


@pytest.mark.parametrize(
    "fields", [["(RI)", "(P)", "(MV)"], [" - TOT RETURN IND", "", " - MARKET VALUE"]]
)
def test_datastream_suffixes(read, clean, prices, same, fields):
    other = prices.add(np.arange(25), axis=0)
    frames = [frame.add_suffix(f) for frame, f in zip([prices, other, other], fields, strict=True)]
    same(read(pd.concat(frames, axis=1).to_csv()), clean)


def test_polygons_letters(save, read, clean, prices, same):
    bars = pd.DataFrame(dict.fromkeys("vohl", prices.BRAVO) | {"c": prices.ALFA})
    for unit in "ms", "ns":
        text = bars.assign(t=prices.index.as_unit(unit).asi8).to_csv(index=False)
        same(read_returns(save(text, "ALFA.csv")), clean[["ALFA"]])
    assert list(read(clean.set_axis([*"abcv"], axis=1).to_csv())) == [*"abcv"]


def test_a_terminals_only_field(read, clean, prices, same):
    def export(field):
        header = prices.add_suffix(" US Equity")[:0].to_csv(index_label="")
        return f"{header}Dates{f',{field}' * 4}\n{prices.to_csv(header=False)}"

    with pytest.raises(InputError, match="--field"):
        read(export("PX_VOLUME"))
    assert read(export("PX_MID")).shape == clean.shape
    assert list(read(export("PX_LAST"), columns=["ALFA", "DELTA"], exclude="DELTA")) == [
        "ALFA US Equity"
    ]
    text = (VENDORS / "terminal-three-headers.csv").read_text()
    same(read(text.replace("\n", ",\n")), clean)


def test_styles_and_tickers_are_no_fields(read, clean, prices, same):
    for names, frames in [
        (["US", "US Value", "US Dividend Yield", "US Market Cap"], [clean, prices]),
        (["Value", "Yield", "Market Cap", "CASH"], [clean, prices]),
        (["Total Return", "Dividend Yield", "Bonds", "Gold"], [clean]),
        (["LOW", "BID", "PE", "NAV"], [clean]),
    ]:
        for frame in frames:
            same(read(frame.set_axis(names, axis=1).to_csv()), clean.set_axis(names, axis=1))


def test_unknown_columns_beside_a_close_draw_a_warning(read, prices, notices):
    read(prices.rename(columns={"ALFA": "Close"}).to_csv())
    assert "beside 'Close' as assets" in notices.text


def test_several_tickers_are_not_spliced(read, prices):
    with pytest.raises(InputError, match="several assets"):
        read(long(prices, "close").drop(columns="Date").assign(volume=5).to_csv(index=False))


def test_a_respelt_identity_is_refused(read):
    text = (VENDORS / "crsp-renamed.csv").read_text()
    with pytest.raises(InputError, match="look like one asset"):
        read(text.replace("70001", "\uff170001", 1))


def test_workbooks_are_named_after_their_files(tmp_path, clean, prices, same):
    for asset in prices:
        prices[asset].rename("Close").to_excel(tmp_path / f"{asset}.xlsx")
    same(read_returns(sorted(tmp_path.iterdir())), clean)


@pytest.mark.parametrize(
    "text",
    [
        "Symbol,Value,PercentOfNAV\nALFA,6,60\nBRAVO,3,30\nPending Activity,0,\nTotal,9,--\n",
        "Symbol,Qty,Value $\nTotal,,10\nEquities,,\nALFA,1,6\nBRAVO,1,3\nTotal Equities,,9\n"
        "Cash,,1\n",
        "Currency,Symbol,Qty,Value\nUSD,ALFA,1,6\nUSD,BRAVO,1,3\nUSD,CASH,1,1\nUSD,,,10\n",
        "Name,Symbol,Shares,Total Value\nA,ALFA,1,6\nB,BRAVO,1,3\nA Money Market Fund,MM,1,1\n\n"
        "Transaction Type,Name,Symbol,Shares,Amount\nBuy,A,ALFA,1,6\n",
        "asset,holding,price\nALFA,0.6,12\nBRAVO,0.3,15\n",
        "asset,allocation,amount\nALFA,0.6,12\nBRAVO,0.3,6\n",
        "asset,position value,cost\nALFA,0.6,0.01\nBRAVO,0.3,0.02\n",
    ],
)
def test_statements(save, clean, text):
    held = read_book(save(text)).among(clean.columns)
    assert held.to_dict() == pytest.approx({"ALFA": 0.6, "BRAVO": 0.3})


def test_the_other_columns_of_a_book(save):
    book = read_book(save("Symbol,Side,Qty,Value,Type\nALFA,Long,1,3,Cash\nBRAVO,Short,1,1,Cash\n"))
    assert (book.holdings.tolist(), book.cash) == ([1.5, -0.5], [])
    money = save("asset,holding,price\nALFA,5000,12\nBRAVO,3000,15\n")
    assert read_book(money).holdings.tolist() == [5000, 3000]
    for text in "Symbol,Qty,Price,Ccy\nA,1,5,USD\nB,1,700,JPY\n", "Symbol,Price\nA,5\nB,7\n":
        with pytest.raises(InputError, match="--holdings-column"):
            read_book(save(text))


@pytest.mark.parametrize(
    ("header", "securities", "names"),
    [
        ("gvkey,iid,tic", ["1004,01,AA", "1004,02,AB", "1005,01,CC"], ["AA", "AB", "CC"]),
        ("permno,ticker", ["10004,AA", "10005,AA"], ["10004", "10005"]),
    ],
)
def test_share_classes_stay_apart(read, header, securities, names):
    months = {"2020-01-31": 0.01, "2020-02-29": -0.02, "2020-03-31": 0.03}
    rows = [f"{one},{date},{value}" for one in securities for date, value in months.items()]
    assert list(read("\n".join([f"{header},date,ret", *rows]))) == names
