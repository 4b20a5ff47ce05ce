"""Block pivoting: solve exactly on a guess of what moves, then change every wrong guess at once."""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack

from l1port.model.arrays import Floats
from l1port.newton.form import Form, Point

# A singular system is solved with this share of its diagonal added, and then refined.
_DAMPING, _REFINEMENTS = 1e-12, 3
CLEAR = 1e-7  # the least squared pivot at which products still fix the weights to 1e-8 or so
_FEWEST_NEW = 32  # pieces that may start to move in a round, beyond as many as move already


class Pivots:
    """It keeps the products of the columns that it has used, since most are used again."""

    def __init__(self, form: Form) -> None:
        self.form, dense = form, form.problem.design.dense
        self.slot = np.full(dense.shape[1], -1)
        self.columns, self.products = np.empty((len(dense), 0)), np.empty((0, 0))

    def gram(self, assets: np.ndarray) -> Floats:
        dense = self.form.problem.design.dense
        if len(new := assets[self.slot[assets] < 0]):
            self.slot[new] = len(self.products) + np.arange(len(new))
            columns = dense.take(new, axis=1)
            across = self.columns.T @ columns
            self.products = np.block([[self.products, across], [across.T, columns.T @ columns]])
            self.columns = np.hstack([self.columns, columns]) if len(across) else columns
        gram = self.products.take(self.slot[assets], 0).take(self.slot[assets], 1)
        np.einsum("ii->i", gram)[:] += self.form.specific[assets]
        return gram

    def _solve(self, t: float, z: Floats, prices: Floats, tight: np.ndarray) -> tuple[Point, bool]:
        """The optimum if the pieces inside their width stay free, and the rows `tight` bind.

        The flag says whether it can be trusted: no column is nearly dependent, unless exactly so.
        """
        form, p = self.form, self.form.pieces
        free = np.flatnonzero((z > 0) & (z < form.width))
        free = free[np.unique(p.owner[free], return_index=True)[1]]
        w, assets, prices = form.weights(z), p.owner[free], np.where(tight, prices, 0.0)
        if not len(free):
            return Point(w, prices), True
        C = form.rows_on(free, tight)
        slopes = (p.direction * form.slopes(t, form.gradient(w), prices))[free]
        excess, H = form.excess(w)[tight], self.gram(assets)
        # Adding the rows' own squares changes no solution, and makes up for a singular loss.
        stiff = H + C.T @ C if len(C) else H.copy()
        sizes = np.maximum(stiff.diagonal(), 0.01 * form.typical**2)
        np.einsum("ii->i", stiff)[:] += _DAMPING * sizes
        factor = lapack.dpotrf(stiff.T, overwrite_a=True, clean=False)[0]
        follow = lapack.dpotrs(factor, C.T)[0] if len(C) else C.T
        inverse = np.linalg.inv(C @ follow + _DAMPING * np.eye(len(C)))  # of the Schur complement
        move, change = np.zeros(len(free)), np.zeros(len(C))
        for _ in range(_REFINEMENTS):
            miss = excess + C @ move
            step = lapack.dpotrs(factor, slopes + H @ move + (change + miss) @ C)[0]
            more = inverse @ (miss - C @ step)
            move, change = move - step - follow @ more, change + more
        w[assets] += move
        prices[tight] += change
        pivots = factor.diagonal() ** 2 / sizes
        return Point(w, prices), not ((pivots > 30 * _DAMPING) & (pivots < CLEAR)).any()

    def finish(self, t: float, point: Point, rounds: int, most_free: int) -> Point | None:
        """The optimum, if so many rounds lead to it from `point`."""
        form, owner = self.form, self.form.pieces.owner
        z, tight, prices = form.along(point.w), ~form.unequal | (point.prices > 0), point.prices
        for _ in range(rounds):
            if np.count_nonzero((z > 0) & (z < form.width)) > most_free:
                break
            before, ((w, prices), trusted) = z, self._solve(t, z, prices, tight)
            if not np.isfinite(w).all():
                break
            tidy = Point(form.tidied(w), np.where(form.unequal, np.maximum(prices, 0.0), prices))
            same = abs(tidy.w - w).max() <= 1e-13 * abs(w).max()
            if same and form.is_optimal(t, tidy):
                return tidy if trusted else None
            # A free piece that overshot stops at its end. One at rest moves if that would pay.
            was_free = (before > 0) & (before < form.width)
            slopes = form.slopes(t, form.gradient(tidy.w if same else w), prices)
            w = form.weights(np.where(was_free, form.along(w), before))
            z = form.along(w)
            nudge = -1e-6 * slopes / form.stiffness[owner]
            moving = np.zeros(len(w), bool)
            moving[owner[was_free]] = True
            wanted = np.where(nudge > 0, z == 0, z == form.width) & ~moving[owner]
            best = np.flatnonzero(wanted)[np.argsort(-abs(nudge[wanted]))]
            best = best[: _FEWEST_NEW + np.count_nonzero(was_free)]
            z[best] += nudge[best]
            tight = ~form.unequal | np.where(tight, prices > 0, form.excess(w) > 0)
        return None
