import pandas as pd
import pytest

from l1port.model.errors import InputError
from l1port.model.files import csv_text
from l1port.readers.meaning.book import read_book
from l1port.readers.meaning.by_asset import Universe, read_costs
from l1port.readers.meaning.groups import read_group_limits
from l1port.readers.meaning.scenarios import read_scenarios

ASSETS = ["A", "B", "C D", "7203"]


@pytest.mark.parametrize("names", [("A", "B"), ("7203", "0005"), ("NA", "COST"), ("COST", "TOTAL")])
@pytest.mark.parametrize(
    "layout",
    [
        "asset,weight\n{},0.25\n{},0.75\n",
        "{},0.25\n{},0.75\n",
        "{};0,25\n{};0,75\n",
        ",0\n{},0.25\n{},0.75\n",
        "Titel;Anteil\n{};25 %\n{};75 %\n",
        "Ticker\tWeight (%)\n{}\t25\n{}\t75\n",
        "weight,ticker\n0.25,{}\n0.75,{}\n",
        "{},{}\n0.25,0.75\n",
        "asset,{},{}\nweight,0.25,0.75\n",
        ",{},{}\n0,0.25,0.75\n",
        "Holdings, March\nAccount,123\n\nasset,weight\n{},0.25\n{},0.75\nTotal,1\n\nSource: us\n",
        "Name,Symbol,Shares,Weight,Cost\nFirst,{},10,0.25,1\nNext,{},20,0.75,2\n",
        ",asset,weight\n0,{},0.25\n1,{},0.75\n",
    ],
)
def test_holdings(save, layout, names):
    found = read_book(save(layout.format(*names))).holdings
    assert found.to_dict() == dict(zip(names, (0.25, 0.75), strict=True))


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("asset,weight,cost\nA,0.5,1\nB,0.5,2\n", {"A": 1, "B": 2}),
        ("COST,1\nB,2\n", {"COST": 1, "B": 2}),
        ("7203,1\n6758,2\n", {"7203": 1, "6758": 2}),
        ("A,B\n1,2\n", {"A": 1, "B": 2}),
        ("A,1\n", {"A": 1}),
        ("asset,cost\n7203,1\n", {"7203": 1}),
        ("asset,cost (%)\nA,0.5\nB,0.5\n", {"A": 0.005, "B": 0.005}),
        ("asset,cost (bps)\nA,10\nB,25\n", {"A": 0.001, "B": 0.0025}),
    ],
)
def test_costs(save, text, values):
    universe = Universe(list(values), list(values))
    assert read_costs(save(text), universe)["buy"].to_dict() == values


def test_our_own_weights_read_back(save):
    names = ["=1+1", "-x", "@y", "<b>x</b>", "[red]x", "a|b", "'quoted"]
    frame = pd.DataFrame({"asset": names, "weight": 0.125, "trade": -0.5})
    assert read_book(save(csv_text(frame))).holdings.to_dict() == dict.fromkeys(names, 0.125)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A,0.5\nB,0.2\nA,0.3\n", "Duplicate asset 'A', in rows 1 and 3"),
        ("asset,weight\nA,0.5\nB,abc\n", "Row 3, column 'weight': 'abc'"),
        ("asset,weight\nA,\nB,0.5\n", r"Row 2 \('A'\) has no value"),
        ("A,\nB,0.5\nC,0.5\n", r"Row 1 \('A'\) has no value"),
        ("A,NA\nB,0.5\nC,0.5\n", r"Row 1 \('A'\) has no value"),
        ("asset,weight\nA,0,5\nB,0,5\n", "Row 2 has 3 cells"),
        ("asset,weight\nA,50%\nB,50\n", "50 lacks the per-cent sign"),
        ("asset,x,y\nA,0.5,1\nB,0.5,2\n", "Name exactly one column 'weight'"),
        ("0.5\n0.25\n0.25\n", "two columns or two rows"),
        ("", "Found no numbers"),
    ],
)
def test_bad_holdings(save, text, message):
    with pytest.raises(InputError, match=message):
        read_book(save(text))


def test_sheets_are_found_by_name(tmp_path):
    file = tmp_path / "book.xlsx"
    with pd.ExcelWriter(file) as writer:
        pd.Series({"A": 0.4, 7203: 0.6}, name="Weight %").to_excel(writer, sheet_name="Holdings")
        pd.Series({"A": 2, 7203: 3}).to_excel(writer, sheet_name="Costs", startcol=2)
    assert read_book(file).holdings.to_dict() == {"A": 0.4, "7203": 0.6}
    universe = Universe(["A", "7203"], ["A", "7203"])
    assert read_costs(file, universe)["buy"].to_dict() == {"A": 2, "7203": 3}
    assert read_book(file, table="cost").holdings["A"] == 2


@pytest.mark.parametrize(
    ("text", "index"),
    [
        (
            "scenario,probability,exposure,7203\nup,0.25,1200,-99.99\ndown,0.75,-5,2\n",
            ["up", "down"],
        ),
        ('probability,exposure,7203\n25%,"$1,200.00",(99.99)\n75%,-5,2\n', [1, 2]),
        ("Stress\n\n;probability;exposure;7203\n7;0,25;1.200;-99,99\n8;0,75;-5;2\n", ["7", "8"]),
        ("probability,exposure,7203\nup,0.25,1200,-99.99\ndown,0.75,-5,2.0\n", ["up", "down"]),
    ],
)
def test_scenarios(save, text, index):
    found = read_scenarios(save(text))
    assert list(found.index) == index
    assert found.to_dict("list") == {
        "probability": [0.25, 0.75],
        "exposure": [1200, -5],
        "7203": [-99.99, 2],
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,exposure,A\nup,1,\ndown,2,3\n", r"Row 2 \('up'\) has no value in column 'A'"),
        ("exposure,A\n1,2\nx,3\n4,5\n", "Row 3, column 'exposure': 'x'"),
        ("exposure,A,A\n1,2,3\n", "Duplicate asset 'A'"),
        ("1.5,2\n3,4\n", "no header"),
    ],
)
def test_bad_scenarios(save, text, message):
    with pytest.raises(InputError, match=message):
        read_scenarios(save(text))


@pytest.mark.parametrize(
    "text",
    [
        'group,min,max,assets\nTech,0.1,0.3,"A, C D"\nCars,,0.5,7203 B\n',
        "group,min,max,assets\nTech,0.1,0.3,A;C D\nCars,,0.5,7203;B\n",
        "group,min,max,assets\nTech,0.1,0.3,A,C D\nCars,,0.5,7203,B\n",
        "Sector;Ticker;Min;Max\nTech;A;10%;30%\n;C D;;\nCars;7203;;50%\nCars;B;;50%\n",
        "asset,group,max (%),min (%)\nA,Tech,30,\nC D,Tech,,10\nB,Cars,50,\n7203,Cars,,\n",
    ],
)
def test_group_limits(save, text):
    G, h = read_group_limits(save(text), ASSETS)
    assert h.to_dict() == {"Tech <= 0.3": 0.3, "Tech >= 0.1": -0.1, "Cars <= 0.5": 0.5}
    assert (list(G.index), list(G.columns)) == (list(h.index), ASSETS)
    assert G.to_numpy().tolist() == [[1, 0, 1, 0], [-1, 0, -1, 0], [0, 1, 0, 1]]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("Tech,,0.3,A Z", "Row 2: group 'Tech' has unknown assets 'Z'"),
        ("Tech,0.4,0.3,A", r"'Tech' has min 0.4 \(row 2\) above max 0.3"),
        ("Tech,,0.3,A\nTech,,0.4,B", "max 0.3 in row 2 but 0.4 in row 3"),
        ("Tech,,0.3,", "Row 2: group 'Tech' has no assets"),
        ("Tech,,0.3,A\nOil,,high,B", "Row 3, column 'max': 'high'"),
    ],
)
def test_bad_group_limits(save, rows, message):
    with pytest.raises(InputError, match=message):
        read_group_limits(save("group,min,max,assets\n" + rows), ASSETS)


def test_group_limits_need_their_columns(save):
    with pytest.raises(InputError, match="columns group, asset"):
        read_group_limits(save("group,max\nTech,0.3\n"), ASSETS)
