from pathlib import Path

import pytest

from l1port.model.errors import InputError
from l1port.readers.meaning.returns import read_returns

FRENCH = Path(__file__).parent / "files" / "french-layout.csv"


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize(
    "above",
    [
        "Returns\n",
        "Fund returns, net of fees\n\n",
        "2021\n",
        "As of,2021-12-31\n",
        "Account,12345\nFrom,2020-01-31\nTo,2021-12-31\nRows,24\n\n",
        "# one\n# two, three\n",
        ",Equity,,Bonds,\n",
    ],
)
def test_titles(read, clean, same, above, dated):
    same(read(above + clean.to_csv(index=dated)), clean, dated=dated)


@pytest.mark.parametrize(
    "below",
    [
        "Source: a vendor, 2022\n",
        "Total,0.1,0.2,0.3,0.4\n",
        "Average,0.1,0.2,0.3,0.4\nSkew,1,2,3,4\n",
        "\nBest month,0.1,0.2,0.3,0.4\n",
        "\nExported,2022-01-05\n",
        "24 rows\n",
        "2022-01-31,,,,\n",
        "\nStatistics\n,ALFA,BRAVO,CHARLIE,DELTA\nMean,0.1,0.2,0.3,0.4\n",
    ],
)
def test_footers(read, clean, same, below):
    same(read(clean.to_csv() + below), clean)


@pytest.mark.parametrize("line", ["", ",,,,", "Page 2", "Date,ALFA,BRAVO,CHARLIE,DELTA"])
def test_interruptions(read, clean, same, line):
    same(read(clean.to_csv().replace("2021-01-31", line + "\n2021-01-31")), clean)


@pytest.mark.parametrize("row", [2, 3, 10, 24, 25])
@pytest.mark.parametrize("label", ["oops", "", "2020-13-45"])
def test_a_row_without_a_date_is_never_dropped(read, clean, row, label):
    lines = clean.to_csv().splitlines()
    lines[row - 1] = label + lines[row - 1][10:]
    with pytest.raises(InputError, match=f"row {row} is not a date"):
        read("\n".join(lines))


@pytest.mark.parametrize("row", [2, 3, 10, 24])
@pytest.mark.parametrize("line", ["x,y,z,w,v", "2020-06-15 0.1 0.2 0.3 0.4", "2020-06-15,0.1"])
def test_a_broken_row_does_not_cut_the_table(read, clean, row, line):
    lines = clean.to_csv().splitlines()
    lines.insert(row, line)
    with pytest.raises(InputError, match=f"[Rr]ow {row + 1}"):
        read("\n".join(lines))


def test_stacked_tables(clean, same, notices):
    same(read_returns(FRENCH), clean)
    assert "'Average Equal Weighted Returns -- Monthly', 'Number of Firms" in notices.text
    for table in ("EQUAL weighted", "equal-weighted returns monthly", "2"):
        same(read_returns(FRENCH, table=table), clean + 0.0025)
    with pytest.raises(InputError, match="neither returns nor prices"):
        read_returns(FRENCH, table="firms")


def test_the_default_skips_tables_of_other_figures(read, clean, same):
    same(read(f"Number of Firms\n{(0 * clean + 12).to_csv()}\nReturns\n{clean.to_csv()}"), clean)


def test_factor_file(read, clean, same):
    factors = clean.set_axis(["Mkt-RF", "SMB", "HML", "RF"], axis=1).assign(RF=0.0012)
    monthly = (100 * factors).rename_axis(None).to_csv(date_format="%Y%m", float_format="%8.2f")
    text = (
        "This file was created using the 202112 CRSP database.\n"
        f"The 1-month TBill return is from a vendor, Inc.\n\n{monthly}\n"
        " Annual Factors: January-December \n,Mkt-RF,SMB,HML,RF\n"
        "  2020,  23.66,  13.18, -46.67,   0.45\n  2021,  23.56,  -3.89,  25.49,   0.04\n\n"
        "Copyright 2022\n"
    )
    same(read(text), factors)
    assert read(text, table="annual").loc["2021-12-31", "HML"] == pytest.approx(0.2549)
