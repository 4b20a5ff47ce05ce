import numpy as np
import pytest

from l1port.model.errors import InputError
from l1port.readers.cells.numbers import choose_mark, parse_number


@pytest.mark.parametrize(
    ("text", "mark", "value"),
    [
        ("1,234,567.5", ".", 1234567.5),
        ("1.234,5", ",", 1234.5),
        ("1\u202f234,5 €", ",", 1234.5),
        ("CHF 1'234.50", ".", 1234.5),
        ("₹12,34,567.5", ".", 1234567.5),
        ("($1,234.50)", ".", -1234.5),
        ("-$5", ".", -5),
        ("(1.75)%", ".", -0.0175),
        ("\u22121,75\xa0%", ",", -0.0175),
        ("1.75-", ".", -1.75),
        ("+.5", ".", 0.5),
        ("9,7E-03", ",", 0.0097),
        ("25 bps", ".", 0.0025),
    ],
)
def test_spellings(text, mark, value):
    assert parse_number(text, mark).value == value


@pytest.mark.parametrize(
    "text", ["1,5", "0,123", "1.2.3", "--1", "(1", "1 2", "inf", "1e999", "5M"]
)
def test_not_numbers(text):
    assert parse_number(text, ".") is None


@pytest.mark.parametrize("gap", ["", " ", "null", "#N/A", "NaN", "n/a", "-", "-99.99", "-999"])
def test_gaps(read, clean, same, gap):
    text = clean.to_csv().replace("-0.0184", gap)
    same(read(text), clean.replace(-0.0184, np.nan))


@pytest.mark.parametrize("stray", ["abc", "inf", "TRUE", "0.01x", '"0,5"', '"0.5'])
def test_stray_text_is_refused_by_place(read, clean, stray):
    with pytest.raises(InputError, match=r"Row 3"):
        read(clean.to_csv().replace("-0.0184", stray + "x" * stray.endswith("5")))


def test_marks_that_cannot_be_told():
    assert choose_mark(["1.234", "0,5"], "auto", ";") == ","
    assert choose_mark(["1,234", "950"], "auto", ",") == "."
    assert choose_mark(["1.234"], "comma", ";") == ","
    with pytest.raises(InputError, match=r"'1\.234'.*--decimal point or --decimal comma"):
        choose_mark(["1.234", "950"], "auto", ";")


def test_thousands_points_beside_decimal_commas(read):
    returns = read("Datum;A;B\n30.01.2020;1.000;10,5\n31.01.2020;950;10,5\n")
    assert returns.iloc[0].tolist() == pytest.approx([-0.05, 0])


def test_unquoted_separator_in_a_number(read, prices):
    text = prices.round(2).to_csv()
    with pytest.raises(InputError, match=r"Row 2 .* column 6"):
        read(text.replace("1800.0", "1,800.0"))
