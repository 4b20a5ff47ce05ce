import pandas as pd
import pytest

from l1port.model.errors import InputError
from l1port.readers.cells.dates import parse_dates


def parsed(*cells, order="auto"):
    return [str(stamp.date()) for stamp in parse_dates(cells, range(1, 99), order)]


@pytest.mark.parametrize(
    "spelling",
    [
        *["%Y%m", "%Y%m.0", "%Y%m%d", "%Y-%m", "%YM%m", "%m/%Y", "%m.%Y", "%Y.%m", "%Y/%m/%d"],
        *["%d/%m/%y", "%m/%d/%y", "%y-%m-%d", "%d.%m.%Y", "%b-%y", "%B %Y", "%d-%b-%y", "%d%b%Y"],
        *["%b %d, %Y", "%A, %d %B %Y", "%Y-%m-%dT16:00:00Z", "%Y-%m-%d 00:00:00+09:00"],
        *["%m/%d/%Y 4:00 PM", "%Y-%m-%d 23:59:59.999-05:00", "%Y年%m月%d日"],
    ],
)
def test_spellings(read, clean, same, spelling):
    frame = clean.set_axis(clean.index.strftime(spelling).str.upper().rename("When"))
    same(read(frame[::-1].to_csv()), clean)


@pytest.mark.parametrize(
    ("text", "date"),
    [
        ("31. März 2020", "2020-03-31"),
        ("déc. 2020", "2020-12-31"),
        ("3 de enero de 2020", "2020-01-03"),
        ("Sept 1st, 2020", "2020-09-01"),
        ("2020Q1", "2020-03-31"),
        ("2020-W05", "2020-01-31"),
        ("1927", "1927-12-31"),
        ("43861", "2020-01-31"),
        ("1580428800", "2020-01-31"),
    ],
)
def test_one_date(text, date):
    assert parsed(text) == [date]


@pytest.mark.parametrize("name", ["Date", "Month", "When", None])
def test_spreadsheet_day_numbers(read, clean, same, name):
    serials = (clean.index - pd.Timestamp("1899-12-30")).days.rename(name)
    same(read(clean.set_axis(serials).to_csv()), clean)


def test_one_late_day_decides_the_column():
    assert parsed("01/02/2020", "13/02/2020")[0] == "2020-02-01"
    assert parsed("01/02/2020", "01/13/2020")[0] == "2020-01-02"


def test_order_that_cannot_be_told():
    cells = ["01/01/2020", "01/02/2020", "01/03/2020"]
    with pytest.raises(InputError, match=r"'01/02/2020'.*--dates day-first"):
        parsed(*cells)
    assert parsed(*cells, order="day-first")[-1] == "2020-03-01"
    assert parsed(*cells, order="month-first")[-1] == "2020-01-03"


@pytest.mark.parametrize("spelling", ["%d/%m/%Y", "%m/%d/%Y"])
def test_firsts_of_the_month_over_a_year_end(spelling):
    months = pd.date_range("2020-01-01", periods=18, freq="MS")
    assert parsed(*months.strftime(spelling)) == list(months.strftime("%Y-%m-%d"))


def test_two_digit_years_stay_in_order():
    months = pd.date_range("1926-07-31", "2023-11-30", freq="ME")
    assert list(parse_dates(list(months.strftime("%b-%y")), range(2000), "auto")) == list(months)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["2020-01-31", "2020-02-30"], "'2020-02-30' in row 3 is not a date"),
        (["202012", "202013"], "'202013' in row 3 is not a date"),
        (["202012", "2021"], "'2021' in row 3 is a whole year"),
        (["31/01/2020", "02/29/2020"], "row 3 is not a day-first .* row 2 is not a month-first"),
    ],
)
def test_bad_dates(cells, message):
    with pytest.raises(InputError, match=message):
        parsed(*cells)


def test_intraday_times_are_kept(read, clean, same):
    frame = clean.set_axis(pd.date_range("2020-01-02 09:00", periods=24, freq="h")) / 10
    same(read(frame.to_csv()), frame)
