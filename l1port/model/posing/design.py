"""The matrix R of a problem, in the form that it is known in."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from l1port.model.arrays import Floats, frozen


class Design(NamedTuple):
    """R is `dense`, and under it the rows of diag(`diagonal`) that are not zero.

    A factor model or a ridge has such a diagonal. Nothing here builds it as a matrix but `plain`.
    """

    dense: Floats
    diagonal: Floats | None = None

    @property
    def rows(self) -> int:
        return len(self.dense) + (
            0 if self.diagonal is None else int(np.count_nonzero(self.diagonal))
        )

    def times(self, W: Floats) -> Floats:
        """R w, for each w along the last axis."""
        if self.diagonal is None:
            return W @ self.dense.T
        return np.concatenate([W @ self.dense.T, (W * self.diagonal)[..., self.diagonal > 0]], -1)

    def split(self, residuals: Floats) -> tuple[Floats, Floats]:
        """The entries for the dense rows, and those for the diagonal by asset."""
        own = np.zeros((*residuals.shape[:-1], self.dense.shape[1]))
        if self.diagonal is not None:
            own[..., self.diagonal > 0] = residuals[..., len(self.dense) :]
        return residuals[..., : len(self.dense)], own

    def pull(self, residuals: Floats) -> Floats:
        """R' r, for each r along the last axis."""
        if self.diagonal is None:
            return residuals @ self.dense
        shared, own = self.split(residuals)
        return shared @ self.dense + own * self.diagonal

    def lengths(self) -> Floats:
        """Of the columns."""
        squares = np.einsum("ij,ij->j", self.dense, self.dense)
        return np.sqrt(squares if self.diagonal is None else squares + self.diagonal**2)

    def gram(self) -> Floats:
        """R'R. NumPy halves the work where both factors are the same array."""
        gram = self.dense.T @ self.dense
        if self.diagonal is not None:
            gram[np.diag_indices_from(gram)] += self.diagonal**2
        return gram

    def columns(self, which: np.ndarray) -> Floats:
        """These columns of R, as rows."""
        if self.diagonal is None:
            return self.dense[:, which].T
        return self.times(1.0 * (which[:, None] == np.arange(self.dense.shape[1])))

    def plain(self) -> Floats:
        if self.diagonal is None:
            return self.dense
        (periods, assets), own = self.dense.shape, np.flatnonzero(self.diagonal)
        R = np.zeros((periods + len(own), assets))
        R[:periods], R[periods + np.arange(len(own)), own] = self.dense, self.diagonal[own]
        return frozen(R)


def triangle(R: Floats, y: Floats) -> tuple[Floats, Floats]:
    """An R and y with the same products, in one row more than there are columns."""
    both = np.asarray(np.linalg.qr(np.column_stack([R, y]), mode="r"))
    return frozen(both[:, :-1].copy()), frozen(both[:, -1].copy())
