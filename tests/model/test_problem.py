import numpy as np
import pandas as pd
import pytest

import l1port
from l1port import InputError, Problem

R = pd.DataFrame([[1.0, 2.0, 0.0], [0.0, 1.0, 3.0]], ["jan", "feb"], ["A", "B", "C"])
Y = pd.Series([1.0, 2.0], ["jan", "feb"])


def test_labelled_inputs_are_aligned():
    p = Problem(
        R,
        Y[::-1],
        pd.DataFrame([[3, 1, 2], [0, 1, 0]], ["r", "s"], ["C", "A", "B"]),
        pd.Series({"s": 5, "r": 4}),
        costs=pd.Series({"C": 3, "B": 2, "A": 1}),
        holdings={"B": 0.5},
        lower={"C": -1},
        upper=2,
        G={"B": 1, "A": 0, "C": 0},
        h=0.3,
    )
    assert p.assets == ("A", "B", "C")
    assert (p.y.tolist(), p.A.tolist(), p.a.tolist()) == ([1, 2], [[1, 2, 3], [1, 0, 0]], [4, 5])
    assert (p.costs.tolist(), p.holdings.tolist()) == ([1, 2, 3], [0, 0.5, 0])
    assert (p.lower.tolist(), p.upper.tolist()) == ([-np.inf, -np.inf, -1], [2, 2, 2])
    assert (p.G.tolist(), p.h.tolist()) == ([[0, 1, 0]], [0.3])


def test_named_series_label_their_rows():
    G = [
        pd.Series({"A": 1, "B": 0, "C": 0}, name="tech"),
        pd.Series({"C": 1, "B": 0, "A": 0}, name="oil"),
    ]
    assert Problem(R, Y, G=G, h=pd.Series({"oil": 0.1, "tech": 0.3})).h.tolist() == [0.3, 0.1]


def test_it_is_immutable_and_keeps_its_own_copy():
    data, y = np.eye(2), np.ones(2)
    p = Problem(data, y)
    data[0, 0] = y[0] = 7
    assert p.R[0, 0] == p.y[0] == 1
    with pytest.raises(ValueError, match="read-only"):
        p.R[0, 0] = 2
    with pytest.raises(AttributeError):
        p.y = y


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"R": R.replace(3.0, np.nan)}, "R is NaN at asset 'C', period 'feb'"),
        ({"R": R.replace(2.0, np.inf).to_numpy()}, "R is inf at asset 1, period 0"),
        ({"R": R.astype("Float64").replace(3.0, pd.NA)}, "R is NaN at asset 'C'"),
        (
            {"R": R.astype(object).replace(3.0, "x")},
            "R must be numbers, but holds 'x' at asset 'C'",
        ),
        ({"R": R.set_axis(["A", "B", "A"], axis=1)}, "R has asset 'A' twice"),
        ({"R": [1.0, 2.0]}, "R must be periods by assets"),
        ({"R": [[1.0], [1.0, 2.0]]}, "R must be numbers, in rows of equal length"),
        ({"R": R.iloc[:, :0]}, "R is empty"),
        ({"R": R * 1j}, "R must be real"),
        ({"R": R * 1e200}, "rescale"),
        ({"y": [1.0, np.nan]}, "y is NaN at period 'feb'"),
        ({"y": [1.0]}, r"y has shape \(1,\), but needs \(2,\)"),
        (
            {"y": Y.set_axis(["jan", "mar"])},
            "y has the unknown period 'mar', and lacks period 'feb'",
        ),
        ({"A": [[1, 1, 1]]}, "A is given without a"),
        ({"h": [1]}, "h is given without G"),
        ({"A": [[1, 1]], "a": [1]}, "A has shape"),
        ({"A": [[1, np.nan, 1]], "a": [1]}, "A is NaN at asset 'B', row 0"),
        ({"A": [[1, 1, 1]], "a": [1, 2]}, "a has shape"),
        ({"costs": [1, -1, 1]}, "costs is -1 at asset 'B'"),
        ({"costs": {"A": 1, "B": 1}}, "costs lacks asset 'C'"),
        ({"holdings": {"D": 1}}, "holdings has the unknown asset 'D'"),
        ({"R": R.to_numpy(), "costs": R.iloc[0], "upper": R.iloc[0, ::-1]}, "costs and upper"),
        ({"upper": 10**400}, "upper must be numbers"),
        ({"lower": np.nan}, "lower is NaN at asset 'A'"),
        ({"upper": {"C": -np.inf}}, "upper is -inf at asset 'C'"),
    ],
)
def test_bad_input_names_the_argument_and_the_place(changes, words):
    with pytest.raises(InputError, match=words):
        Problem(**{"R": R, "y": Y} | changes)


def test_crossed_bounds_name_the_asset():
    with pytest.raises(l1port.InfeasibleError, match="asset 'B' conflict"):
        Problem(R, Y, lower={"B": 1}, upper=0.5)


@pytest.mark.parametrize("taus", [[1, -1], [np.nan], [np.inf], [], [[1.0]], "x"])
def test_bad_taus_are_named(taus):
    with pytest.raises(InputError, match="taus"):
        l1port.solve(Problem(R, Y), taus)


def test_returns_in_place_of_a_problem_get_a_hint():
    with pytest.raises(InputError, match=r"markowitz\(returns\)"):
        l1port.solve_path(R)
