"""Draw the README's picture from Kenneth R. French's 48 industry portfolios.

python -m benchmarks.picture PICTURE FILE
"""

import sys

import numpy as np

import l1port
from l1port.model.files import write_atomically
from l1port.report.plots import canvas, png
from l1port.study.paper.exercise import FF48_TABLE


def main(picture, file):
    problem = l1port.markowitz(l1port.read_returns(file, table=FF48_TABLE)["1971-07":"1976-06"])
    path = l1port.solve_path(problem)
    taus = path.taus[0] * np.geomspace(1.6, 0.08, 400)
    exact, grid = l1port.solve(problem, taus).weights, taus[10::54]
    theirs, start = l1port.solve(problem, grid, "osqp").weights, np.flatnonzero(exact[0])
    figure, ax = canvas(height=4.2)
    ax.plot(taus, np.delete(exact, start, axis=1), color="0.8", linewidth=0.8)
    height = -np.inf
    for colour, j in enumerate(start[exact[0, start].argsort()]):
        ax.plot(taus, exact[:, j], color=f"C{colour}", linewidth=2.2)
        ax.plot(grid, theirs[:, j], "o", color=f"C{colour}", markerfacecolor="white")
        height = max(exact[0, j] - 0.06 * (colour == 0), height + 0.055)
        ax.text(
            1.04 * taus[0], height, problem.assets[j], color=f"C{colour}", ha="right", va="center"
        )
    counts = [path.at(tau).n_assets for tau in grid]
    ax.set(xscale="log", xlim=(1.35 * taus[0], taus[-1]), ylabel="weight")
    ax.set_xticks(grid, [f"{tau:.2g}\n{n} assets" for tau, n in zip(grid, counts, strict=True)])
    ax.minorticks_off()
    ax.set_xlabel("tau: as the penalty weakens, more industries enter (grey), some of them short")
    ax.set_title(
        "The exact path (lines) and OSQP (circles), on French's 48 industries, 1971 to 1976"
    )
    write_atomically(picture, png(figure))


if __name__ == "__main__":
    main(*sys.argv[1:])
