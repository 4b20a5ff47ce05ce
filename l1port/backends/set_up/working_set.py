"""A loop that hands a dense solver only the pieces that move, and those most likely to."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from l1port.backends.set_up.pieces import pieces
from l1port.backends.set_up.scaled import Point, Scaled
from l1port.model.answers.solution import FAILED, INACCURATE, INFEASIBLE, SOLVED
from l1port.model.arrays import Floats

# Minimise z'Hz / 2 + f'z over a box from 0. From H, the rows, their sides, the widths, a guess at
# the multipliers of the box and the rows, and whether the rows may give way, to a function of f.
SetUp = Callable[[Floats, Floats, Floats, Floats, Floats, bool], Callable[[Floats], Point]]
# A round adds this many pieces, and as many violators again as this share of the set.
_SPARE, _GROWTH = 24, 0.5
# If all that it added one way crossed to their other end, the next adds more, up to this many.
_RUSH = 64
# A small set keeps up to this many that have only just come to rest, to steady the multipliers.
_STEADY = 12
_ROUNDS = 1000


class WorkingSet:
    """Pieces outside the set rest at an end. The solver is set up anew only if one should move."""

    def __init__(self, s: Scaled, set_up: SetUp, tolerance: float) -> None:
        self.s, self.set_up, self.tolerance, self.pieces = s, set_up, tolerance, pieces(s)
        design = s.problem.design
        self.dense = np.asfortranarray(design.dense)  # each round gathers columns
        self.scale, self.pull = 2 / s.column_size**2, 2 * s.pull
        self.own = np.zeros(len(s.costs)) if design.diagonal is None else design.diagonal**2
        self.z, self.multipliers = (
            np.zeros(len(self.pieces.owner)),
            np.zeros(len(self.pieces.sides)),
        )
        self.chosen, self.outer = np.zeros(0, int), np.flatnonzero(self.pieces.inner)
        ray = 2 * self.pieces.owner + (self.pieces.direction > 0)
        first, own = np.zeros(2 * len(s.costs), int), np.flatnonzero(self.pieces.inner == 0)
        first[ray[own]] = own
        self.inner = first[ray[self.outer]]  # the piece before each outer one
        self.solve: Callable[[Floats], Point] | None = None
        self.fit = self.dense @ self.pieces.start
        self.gradient = self._at_zero = self._gradient()
        self.added = [(self.chosen, np.zeros(0))] * 2  # rising and falling: which, and their z
        self.rush = [0, 0]
        self.past: list[tuple[float, Floats]] = []  # t and the slopes, at the last two answers

    def _gradient(self) -> Floats:
        """Of the loss, by piece."""
        p = self.pieces
        by_asset = self.scale * (self.fit @ self.dense + self.own * p.trades(self.z)) - self.pull
        return p.direction * by_asset[p.owner]

    def _slopes(self, t: float) -> Floats:
        """Of the Lagrangian."""
        return self.gradient + t * self.pieces.slope + self.multipliers @ self.pieces.rows

    def _forecast(self, t: float) -> Floats:
        """The slopes at the next answer, since they are piecewise linear in t."""
        if len(self.past) < 2 or self.past[0][0] == self.past[1][0]:
            return self._slopes(t)
        (t0, before), (t1, last) = self.past
        return last + (t - t1) / (t1 - t0) * (last - before)

    def _gains(self, slopes: Floats) -> Floats:
        """How fast the Lagrangian falls as each piece moves in the better way open to it."""
        z, width, inner, outer = self.z, self.pieces.width, self.inner, self.outer
        gains = np.where(z <= 0, -slopes, np.where(z >= width, slopes, abs(slopes)))
        if len(outer):  # a piece waits for its turn, since its neighbour gains at least as much
            full, begun = z[inner] >= width[inner], z[outer] > 0
            gains[outer[~full & ~begun]] = gains[inner[full & begun]] = -np.inf
        return gains

    def _choose(self, gains: Floats, kept: np.ndarray) -> None:
        """Add the best of the rest, one for an asset. Two would make the Hessian singular."""
        p, wanted = self.pieces, gains > self.tolerance
        taken = np.zeros(len(self.own), bool)
        taken[p.owner[kept]] = True
        open_ = wanted | (~taken[p.owner] & (gains > -np.inf))
        open_[kept] = False
        count = (_SPARE + min(int(wanted.sum()), int(_GROWTH * len(kept)))) // 2
        # As many each way: under a budget, purchases alone could go nowhere.
        rising = (p.direction > 0) == (self.z <= 0)
        for i, way in enumerate((rising, ~rising)):
            last, before = self.added[i]
            crossed = (abs(self.z[last] - before) >= p.width[last]).all()
            self.rush[i] = min(2 * len(last), _RUSH) if crossed else 0
            rest, most = np.flatnonzero(open_ & way), count + self.rush[i]
            best = rest[np.argpartition(-gains[rest], min(most, len(rest) - 1))[:most]]
            self.added[i] = best, self.z[best]
        rest = np.concatenate([best for best, _ in self.added])
        rest = rest[np.argsort(-gains[rest])]
        self.chosen = np.concatenate([kept, rest[np.unique(p.owner[rest], return_index=True)[1]]])

    def _merit(self, t: float, short: bool) -> float:
        """What each round lowers: the objective, or while the rows give way their multipliers."""
        if short:
            return float(self.multipliers @ self.multipliers)
        return float(((self.gradient + self._at_zero) / 2 + t * self.pieces.slope) @ self.z)

    def _miss(self) -> float:
        """The most by which a row or a width is broken."""
        p, z = self.pieces, self.z
        over = p.rows @ z - p.sides
        return float(np.concatenate([over, -over[: self.s.equalities], -z, z - p.width]).max())

    def _prepare(self, soft: bool) -> Callable[[Floats], Point]:
        p, chosen = self.pieces, self.chosen
        owner, direction, z = p.owner[chosen], p.direction[chosen], self.z[chosen]
        columns = self.columns = self.dense[:, owner] * direction
        H = columns.T @ columns
        i, j = np.nonzero(owner[:, None] == owner)
        H[i, j] += self.own[owner[i]] * direction[i] * direction[j]
        H *= self.scale
        self.linear = self.gradient[chosen] - H @ z
        rows, width = p.rows.take(chosen, axis=1), p.width[chosen]
        guess = np.concatenate([1.0 * (z >= width) - (z <= 0), self.multipliers])
        if any(self.rush):  # those that follow are likely to cross too
            rushing = np.where((direction > 0) == (z <= 0), *self.rush) > 0
            guess[: len(z)][rushing & (width < np.inf)] *= -1
        return self.set_up(H, rows, p.sides - p.rows @ self.z + rows @ z, width, guess, soft)

    def solve_at(self, t: float) -> Point:
        p, gains = self.pieces, self._gains(self._forecast(t))
        vertex, least, short = None, [np.inf, np.inf], False
        wanted = gains > self.tolerance
        if np.count_nonzero(wanted) > np.count_nonzero(wanted[self.chosen]):
            self.solve = None
        for rounds in range(_ROUNDS):
            if self.solve is None:
                kept, z = self.chosen, self.z[self.chosen]
                merit = self._merit(t, short)
                # Pieces at rest leave only after progress, or the loop might cycle.
                if vertex is None and merit < least[short] - 1e-12 * abs(merit):
                    free = (z > 0) & (z < p.width[kept])
                    kept, resting = kept[free], kept[~free]
                    if rounds and (room := _STEADY - len(kept) // 4) > 0:
                        kept = np.append(kept, resting[np.argsort(-gains[resting])[:room]])
                    least[short] = merit if rounds else np.inf
                self._choose(gains, kept)
                self.solve = self._prepare(False)
            f = self.linear + t * p.slope[self.chosen]
            point = self.solve(f)
            if short := point.status in (INFEASIBLE, FAILED):  # soft rows show what is missing
                point = self._prepare(True)(f)
            if point.x is not None and point.multipliers is not None:
                self.fit += self.columns @ (point.x - self.z[self.chosen])
                self.z[self.chosen], self.multipliers = point.x, point.multipliers
                self.gradient = self._gradient()
            if point.status not in (SOLVED, INACCURATE) and not short:
                self.solve = None
                return point._replace(x=None if point.x is None else p.trades(self.z))
            gains = self._gains(slopes := self._slopes(t))
            inside = gains[self.chosen].max()
            gains[self.chosen] = np.minimum(gains[self.chosen], 0.0)
            if gains.max() <= self.tolerance or point.x is None:
                if not short:
                    self.past = [*self.past[-1:], (t, slopes)]
                    sound = (
                        point.status == SOLVED and max(inside, self._miss()) <= 100 * self.tolerance
                    )
                    status = SOLVED if sound else INACCURATE
                    return Point(status, point.native_status, p.trades(self.z), self.multipliers)
                if vertex is not None:
                    break
                if (vertex := p.feasible_point(self.s.equalities)) is None:
                    self.solve = None
                    return Point(INFEASIBLE, "infeasible")
                self.chosen = np.union1d(self.chosen, np.flatnonzero(vertex != self.z))
            self.solve = None
        self.solve = None
        return Point(FAILED, "the working set did not settle")
