"""A backend's own labels decide which weight is whose."""

import numpy as np
import pandas as pd
import pytest

import l1port
from tests.support import quick_compare

TAUS = [0.01, 0.001]
FORMS = {
    "assets": lambda W: l1port.Solution(TAUS, W.to_numpy(), assets=list(W.columns)),
    "frame": lambda W: l1port.Solution(TAUS, W),
    "frame by tau": lambda W: l1port.Solution(TAUS, W[::-1]),
    "both": lambda W: l1port.Solution(TAUS, W, assets=sorted(W.columns)),
    "series": lambda W: l1port.Solution(TAUS, [W.iloc[0], W.iloc[1][::-1]]),
    "mappings": lambda W: l1port.Solution(TAUS, W.to_dict("records")),
    "other case": lambda W: l1port.Solution(TAUS, W.rename(columns=str.lower)),
}


class Relabelled:
    name = "relabelled"

    def __init__(self, change, form=FORMS["frame"]):
        self.change, self.form = change, form

    def solve(self, problem, taus):
        return self.form(self.change(l1port.solve(problem, taus).to_frame()))


@pytest.mark.parametrize("form", FORMS)
def test_weights_are_judged_by_label(problem, form):
    right = Relabelled(lambda W: W.iloc[:, np.roll(range(10), 3)], FORMS[form])
    wrong = Relabelled(lambda W: W.set_axis(np.roll(W.columns, 3), axis=1), FORMS[form])
    pd.testing.assert_frame_equal(
        l1port.solve(problem, TAUS, right).to_frame(), l1port.solve(problem, TAUS).to_frame()
    )
    assert set(quick_compare(problem, [wrong], TAUS).verdicts["relabelled"]) == {"inaccurate"}


def test_labels_that_fit_in_part_are_refused(problem):
    misspelt = Relabelled(lambda W: W.rename(columns={W.columns[2]: "typo"}))
    with pytest.raises(l1port.SolverError, match="unknown asset 'typo', and lacks"):
        l1port.solve(problem, TAUS, misspelt)


def test_names_of_its_own_are_taken_in_order(problem):
    exact = l1port.solve(problem, TAUS).weights
    counted = Relabelled(lambda W: pd.DataFrame(W.to_numpy()))
    np.testing.assert_array_equal(l1port.solve(problem, TAUS, counted).weights, exact)
    with pytest.warns(UserWarning, match="taken in the order given"):
        found = l1port.solve(problem, TAUS, Relabelled(lambda W: W.add_prefix("w_")))
    np.testing.assert_array_equal(found.weights, exact)
