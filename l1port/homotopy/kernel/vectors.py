"""The inner loops. Each takes several vectors at a time, to share loads and hide latency."""

from __future__ import annotations

from typing import Any

import numpy as np

from l1port.homotopy.kernel.compiling import routine, vectorised, vectorised_inline
from l1port.model.arrays import Floats, Ints


@vectorised
def dot(u: Floats, v: Floats, n: int) -> float:
    total = 0.0
    for i in range(n):
        total += u[i] * v[i]
    return total


@vectorised
def add(v: Floats, factor: float, u: Floats, n: int) -> None:
    """v += factor * u"""
    for i in range(n):
        v[i] += factor * u[i]


@vectorised
def assign(v: Floats, factor: float, u: Floats, n: int) -> None:
    """v = factor * u"""
    for i in range(n):
        v[i] = factor * u[i]


@vectorised
def scale(v: Floats, factor: float, n: int) -> None:
    for i in range(n):
        v[i] *= factor


@vectorised
def fill(v: Floats, value: float, n: int) -> None:
    for i in range(n):
        v[i] = value


@routine
def blend(out: Floats, u: Floats, v: Floats, share: float, n: int) -> None:
    """out = u + share * (v - u), which is exactly u wherever v is."""
    for i in range(n):
        out[i] = u[i] + share * (v[i] - u[i])


@vectorised_inline
def turn(keep: float, drop: float) -> tuple[float, float]:
    """The cosine and sine of the rotation that moves all of `drop` into `keep`."""
    length = np.sqrt(keep * keep + drop * drop)
    return keep / length, drop / length


@vectorised
def rotate(u: Floats, v: Floats, cos: float, sin: float, n: int) -> None:
    for i in range(n):
        first, second = u[i], v[i]
        u[i] = cos * first + sin * second
        v[i] = cos * second - sin * first


@vectorised_inline
def dot_four(
    U: Floats, row: int, first: int, z: Floats, n: int
) -> tuple[float, float, float, float]:
    """Four rows of U times z, over n entries from `first` on."""
    u0, u1, u2, u3 = U[row, first:], U[row + 1, first:], U[row + 2, first:], U[row + 3, first:]
    v = z[first:]
    d0 = d1 = d2 = d3 = 0.0
    for i in range(n):
        d0 += u0[i] * v[i]
        d1 += u1[i] * v[i]
        d2 += u2[i] * v[i]
        d3 += u3[i] * v[i]
    return d0, d1, d2, d3


@vectorised
def project_out(Q: Floats, k: int, v: Floats, along: Floats, n: int) -> float:
    """Take the first k rows of Q out of v, add what was taken to `along`, and return |v|^2."""
    whole = k - k % 4
    e0, e1, e2, e3 = dot_four(Q, 0, 0, v, n) if whole else (0.0, 0.0, 0.0, 0.0)
    for row in range(0, whole, 4):  # the next four rows stream in while these are subtracted
        q0, q1, q2, q3 = Q[row], Q[row + 1], Q[row + 2], Q[row + 3]
        ahead = min(row + 4, whole - 4)
        r0, r1, r2, r3 = Q[ahead], Q[ahead + 1], Q[ahead + 2], Q[ahead + 3]
        d0, d1, d2, d3 = e0, e1, e2, e3
        e0 = e1 = e2 = e3 = 0.0
        for i in range(n):
            v[i] = rest = v[i] - (d0 * q0[i] + d1 * q1[i] + d2 * q2[i] + d3 * q3[i])
            e0 += r0[i] * rest
            e1 += r1[i] * rest
            e2 += r2[i] * rest
            e3 += r3[i] * rest
        along[row] += d0
        along[row + 1] += d1
        along[row + 2] += d2
        along[row + 3] += d3
    for row in range(whole, k):
        d0 = dot(Q[row], v, n)
        add(v, -d0, Q[row], n)
        along[row] += d0
    return dot(v, v, n)


@routine
def orthogonalise(Q: Floats, k: int, along: Floats, n: int, trust: float) -> float:
    """Make Q[k] a unit vector orthogonal to the rows before it; return its remaining length.

    If it shrinks to less than the share `trust` of its squared length, it gets a second pass.
    """
    v = Q[k]
    fill(along, 0.0, k)
    before = dot(v, v, n)
    after = project_out(Q, k, v, along, n)
    if after < trust * before:
        after = project_out(Q, k, v, along, n)
    length = np.sqrt(after)
    if length > 0.0:
        scale(v, 1.0 / length, n)
    return length


@vectorised
def subtract_rows(v: Floats, Q: Floats, k: int, along: Floats, n: int) -> None:
    """v -= along @ Q[:k]"""
    whole = k - k % 4
    for row in range(0, whole, 4):
        q0, q1, q2, q3 = Q[row], Q[row + 1], Q[row + 2], Q[row + 3]
        d0, d1, d2, d3 = along[row], along[row + 1], along[row + 2], along[row + 3]
        for i in range(n):
            v[i] -= d0 * q0[i] + d1 * q1[i] + d2 * q2[i] + d3 * q3[i]
    for row in range(whole, k):
        add(v, -along[row], Q[row], n)


@routine
def drop_column(U: Floats, k: int, place: int) -> None:
    """Close the gap at `place` in the upper triangle of U's leading k + 1 rows and columns."""
    for row in range(k + 1):
        first = max(place, row - 1)
        tail = U[row, first:]
        for i in range(k - first):
            tail[i] = tail[i + 1]


@routine
def forward_substitute(U: Floats, first: int, k: int, z: Floats) -> None:
    """The same as `back_substitute` for the transpose of U, where z is zero before `first`."""
    for row in range(first, k):
        z[row] /= U[row, row]
        add(z[row + 1 :], -z[row], U[row, row + 1 :], k - row - 1)


@routine
def back_substitute(U: Floats, k: int, z: Floats) -> None:
    """Overwrite z with the solution of the leading k by k upper triangle of U."""
    whole = k - k % 4
    for row in range(k - 1, whole - 1, -1):
        for column in range(row + 1, k):
            z[row] -= U[row, column] * z[column]
        z[row] /= U[row, row]
    for row in range(whole - 4, -1, -4):
        u0, u1, u2, u3 = U[row, row:], U[row + 1, row:], U[row + 2, row:], U[row + 3, row:]
        d0, d1, d2, d3 = dot_four(U, row, row + 4, z, k - row - 4)
        v = z[row:]
        v3 = (v[3] - d3) * (1.0 / u3[3])  # the reciprocals need not wait for the sums
        v2 = (v[2] - d2 - u2[3] * v3) * (1.0 / u2[2])
        v1 = (v[1] - d1 - u1[3] * v3 - u1[2] * v2) * (1.0 / u1[1])
        v[0] = (v[0] - d0 - u0[3] * v3 - u0[2] * v2 - u0[1] * v1) * (1.0 / u0[0])
        v[1], v[2], v[3] = v1, v2, v3


@vectorised
def correlate(M: Any, which: Ints, count: int, u: Any, v: Any, Mu: Floats, Mv: Floats) -> None:
    """Mu[j] = M[j] . u and Mv[j] = M[j] . v for the first `count` rows j in `which`.

    The sums have the precision of u.
    """
    for place in range(0, count, 2):
        j, k = which[place], which[min(place + 1, count - 1)]
        first, second = M[j], M[k]
        d0 = d1 = d2 = d3 = u[0] - u[0]
        for i in range(len(u)):
            d0 += first[i] * u[i]
            d1 += first[i] * v[i]
            d2 += second[i] * u[i]
            d3 += second[i] * v[i]
        Mu[j], Mv[j], Mu[k], Mv[k] = d0, d1, d2, d3
