import csv

import pytest

from l1port.model.errors import InputError


@pytest.mark.parametrize(
    ("encoding", "end"),
    [
        ("utf-8", "\r"),
        ("utf-8-sig", "\r\r\n"),
        ("utf-16", "\r\n"),
        ("utf-16-be", "\n"),
        ("cp1252", "\r"),
    ],
)
def test_encodings_and_line_ends(read, clean, same, encoding, end):
    frame = clean.rename(columns={"ALFA": "Société Générale"})
    same(read(frame.to_csv(lineterminator=end).encode(encoding)), frame)


@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
@pytest.mark.parametrize("mark", ".,")
@pytest.mark.parametrize("separator", ",;\t|")
def test_separators(read, clean, same, separator, mark, quoting):
    frame = clean.set_axis(["Acme, Inc.", "a;b", "a|b", 'The "X" fund'], axis=1)
    same(read(frame.to_csv(sep=separator, decimal=mark, quoting=quoting)), frame)


def test_aligned_columns_and_a_declared_separator(read, clean, same):
    same(
        read("Monthly returns of our own four funds\n" + clean.rename_axis(None).to_string()), clean
    )
    same(read("sep=;\n" + clean.to_csv(sep=";")), clean)


def test_lines_quoted_whole(read, clean, same):
    same(read("\n".join(f'"{line}"' for line in clean.to_csv().splitlines())), clean)


def test_one_column_of_decimal_commas(read, clean, same):
    text = clean[["ALFA"]].to_csv(sep=";", decimal=",", index=False)
    same(read(text), clean[["ALFA"]], dated=False)


def test_a_name_over_two_lines(read, clean):
    text = clean.rename(columns={"ALFA": "Alfa\nfund"}).to_csv()
    assert read(text).columns[0] == "Alfa fund"


def test_another_script_needs_its_code_page(read, clean, same):
    frame = clean.rename(columns={"ALFA": "Газпром"})
    content = frame.to_csv().encode("cp1251")
    with pytest.raises(InputError, match="--encoding"):
        read(content)
    same(read(content, encoding="cp1251"), frame)
    same(read(clean.rename_axis("Дата").to_csv().encode("cp1251")), clean)
    with pytest.raises(InputError, match="Unknown encoding 'x'"):
        read(content, encoding="x")
    with pytest.raises(InputError, match="not valid utf-8"):
        read(content, encoding="utf-8")
