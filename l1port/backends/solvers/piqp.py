"""PIQP through its own interface, on the boxed pieces. Only the linear term changes."""

from __future__ import annotations

from typing import Any

import numpy as np
import piqp
from scipy import sparse

from l1port.backends.set_up.options import Rival, checked_choice, checked_options
from l1port.backends.set_up.pieces import Pieces, pieces
from l1port.backends.set_up.scaled import Point, Scaled
from l1port.model.answers import solution
from l1port.model.arrays import Floats
from l1port.model.posing.problem import Problem

_FORMULATIONS = ("auto", "dense", "sparse")
_STATUS = {
    "PIQP_SOLVED": solution.SOLVED,
    "PIQP_MAX_ITER_REACHED": solution.ITERATION_LIMIT,
    "PIQP_PRIMAL_INFEASIBLE": solution.INFEASIBLE,
}


def _dense(s: Scaled, p: Pieces) -> dict[str, Any]:
    """The loss through R'R."""
    P = 2 * s.gram[np.ix_(p.owner, p.owner)] * np.outer(p.direction, p.direction)
    c, m = 2 * p.direction * (s.gram @ p.start - s.pull)[p.owner], s.equalities
    A, G = np.asfortranarray(p.rows[:m]), np.asfortranarray(p.rows[m:])
    return {"P": P.T, "c": c, "A": A, "b": p.sides[:m], "G": G, "x_l": 0 * c, "x_u": p.width}


def _sparse(s: Scaled, p: Pieces) -> dict[str, Any]:
    """The exposures, or the residuals, as variables after the pieces."""
    dense, y, diagonal, z = s.parts()
    k, m, own = len(y), s.equalities, diagonal[p.owner]
    # An optimum fills an asset's pieces in order and one way, so their products can be left out.
    c = 2 * own * (p.direction * (diagonal * p.start - z)[p.owner] + own * p.inner)
    A = sparse.csc_matrix(np.vstack([p.rows[:m], dense[:, p.owner] * p.direction]))
    return {
        "P": sparse.diags(2 * np.append(own**2, np.ones(k)), format="csc"),
        "c": np.append(c, np.zeros(k)),
        "A": sparse.hstack([A, -sparse.eye(m + k, k, -m, format="csc")], format="csc"),
        "b": np.append(p.sides[:m], y - dense @ p.start),
        "G": sparse.csc_matrix(np.pad(p.rows[m:], ((0, 0), (0, k)))),
        "x_l": np.append(0 * c, np.full(k, -np.inf)),
        "x_u": np.append(p.width, np.full(k, np.inf)),
    }


class Piqp(Rival):
    name = "piqp"
    supports_all_terms = True

    def configure(self, formulation: str = "auto", **native: Any) -> dict[str, Any]:
        self.formulation = checked_choice(formulation, "formulation", _FORMULATIONS)
        # An interior point misses a weight that is just zero by about the root of its gap.
        gap = max(self.accuracy**2 / 10, 1e-15)
        self.settings = {
            "eps_abs": self.accuracy * 1e-4,
            "eps_rel": self.accuracy * 1e-5,
            "eps_duality_gap_abs": gap,
            "eps_duality_gap_rel": gap,
            "preconditioner_iter": 0,  # the problem is scaled already
        }
        known = piqp.DenseSolver().settings
        defaults = {name: getattr(known, name) for name in dir(known) if name[0] != "_"}
        return checked_options(native, defaults)

    def run(self, problem: Problem, taus: Floats, native: dict[str, Any]) -> solution.Solution:
        (periods, assets), dense = problem.design.dense.shape, self.formulation == "dense"
        if self.formulation == "auto":
            dense = 3 * periods > assets
        s = Scaled(problem, with_gram=dense, taus=taus)
        p, m = pieces(s), s.equalities
        solver, data = (
            (piqp.DenseSolver(), _dense(s, p)) if dense else (piqp.SparseSolver(), _sparse(s, p))
        )
        for name, value in (self.settings | native).items():
            setattr(solver.settings, name, value)
        solver.setup(**data, h_l=np.full(len(p.sides) - m, -np.inf), h_u=p.sides[m:])
        penalty = np.pad(p.slope, (0, len(data["c"]) - len(p.slope)))

        def solve_at(t: float) -> Point:
            solver.update(c=data["c"] + t * penalty)
            words, result = solver.solve().name, solver.result
            status = _STATUS.get(words, solution.FAILED)
            if status != solution.SOLVED:  # PIQP can miss an infeasibility, or imagine one
                if p.feasible_point(m) is None:
                    return Point(solution.INFEASIBLE, words)
                if status != solution.ITERATION_LIMIT:
                    return Point(solution.FAILED, words)
            x = p.trades(result.x[: len(p.owner)])
            return Point(status, words, x, np.append(result.y[:m], result.z_u))

        return s.sweep(taus, solve_at)
