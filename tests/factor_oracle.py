"""The check of a structured problem against the same one in dense form."""

from unittest import mock

import numpy as np

import l1port
from l1port.homotopy import driver
from tests.oracles import assert_exact


def dense_form(p):
    rest = {name: getattr(p, name) for name in ("costs", "holdings", "lower", "upper", "G", "h")}
    return l1port.Problem(p.R, p.y, p.A, p.a, **rest)


def assert_like_dense(problem):
    """Small problems are forced to use their structure. Returns whether they kept to it."""
    with (
        mock.patch.multiple(driver, LOW_RANK_ASSETS=0, LOW_RANK_RATIO=0),
        mock.patch.object(driver, "compressed", wraps=driver.compressed) as restart,
    ):
        path = l1port.solve_path(problem)
    assert_exact(problem, path)
    plain = l1port.solve_path(dense_form(problem))
    lengths = np.linalg.norm(problem.R, axis=0)
    for tau in max(path.taus[0], plain.taus[0]) * np.array([2, 0.6, 0.1, 1e-3, 0]):
        ours, theirs = path.at(tau).weights, plain.at(tau).weights
        # The fit is unique even where the weights are not.
        size = np.linalg.norm(problem.y) + (abs(theirs) + abs(problem.holdings)) @ lengths
        if np.linalg.norm(problem.R @ (ours - theirs)) > 1e-7 * size + 1e-15:
            # Along a direction of almost no risk, it may be the dense form that stops short.
            assert problem.objective(ours, tau) <= problem.objective(theirs, tau)
    return not restart.called or problem.design.diagonal is None
