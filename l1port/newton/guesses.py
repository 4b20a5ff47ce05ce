"""Ever better guesses at the optimum. Each solves the problem with a simpler loss in R's place."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from l1port.model.arrays import Floats
from l1port.model.posing.design import triangle
from l1port.newton.dual import Dual
from l1port.newton.form import Form, Point

_LEAST_CHARGE = 1e-6  # as a share of a column's square
_RANK = 8  # of the stand-in for a large covariance
_ROUGHLY = 1e-3
_MOST_PROXIMAL, _MOST_GRADIENT = 14, 80


class Proximal:
    """The true loss, and a fading charge for leaving the last guess where the diagonal is weak.

    A factor model needs no such charge, and its first guess is the answer.
    """

    def __init__(self, form: Form) -> None:
        self.form, dense = form, form.problem.design.dense
        if len(dense) > 1.5 * dense.shape[1]:
            dense = triangle(dense, dense[:, 0])[0]
        self.dual = Dual(form, dense)
        self.dual.use(form.specific + form.weak * form.stiffness)

    def guesses(self, t: float, w: Floats) -> Iterator[Point]:
        form, weak = self.form, self.form.weak
        for step in range(_MOST_PROXIMAL if weak.any() else 3):
            charge = weak * form.stiffness * max(0.1**step, _LEAST_CHARGE)
            if weak.any():
                self.dual.use(form.specific + charge)
            yield (point := self.dual.solve(t, form.pull + charge * w, 1e-6 * weak.all()))
            w = point.w


class Accelerated:
    """Gradient steps with momentum, measured by a few factors and a diagonal in place of R."""

    def __init__(self, form: Form) -> None:
        self.form = form
        sketch = np.random.default_rng(0).standard_normal((_RANK, len(form.lengths)))
        sketch[0] = 1.0  # the market
        image = form.dense_products(sketch)
        values, vectors = np.linalg.eigh(sketch @ image.T)  # Nystrom's approximation
        kept = values > 1e-10 * values[-1]
        self.B = (vectors[:, kept] / np.sqrt(values[kept])).T @ image
        self.rest = np.maximum(form.lengths**2 - (self.B**2).sum(axis=0), 0.01 * form.stiffness)
        self.dual, self.stiffness = Dual(form, self.B), 1.5
        self.dual.use(self.stiffness * self.rest)

    def guesses(self, t: float, w: Floats) -> Iterator[Point]:
        form, B, count = self.form, self.B, 0
        ahead, slope = w, (gradient := form.gradient(w))
        for _ in range(_MOST_GRADIENT):
            point = self.dual.solve(t, B @ ahead @ B + self.dual.diagonal * ahead - slope, _ROUGHLY)
            new, move = form.gradient(point.w), point.w - ahead
            extra = move @ (new - slope) - np.sum((B @ move) ** 2)
            if extra > 1.2 * (self.dual.diagonal @ move**2):  # the stand-in was too soft
                self.stiffness = extra / (self.rest @ move**2)
                self.dual.use(self.stiffness * self.rest)
            yield point
            count = 0 if move @ (self.rest * (point.w - w)) < 0 else count + 1
            momentum = max(count - 1, 0) / (count + 2)
            ahead, slope = point.w + momentum * (point.w - w), new + momentum * (new - gradient)
            w, gradient = point.w, new
