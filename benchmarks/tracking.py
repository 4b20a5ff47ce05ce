"""Write the report on sparse index trackers.

python -m benchmarks.tracking FOLDER FILE...
"""

import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import l1port
from l1port.harness.timing.environment import describe
from l1port.model.files import csv_text, write_atomically
from l1port.report.page import Code, Page, Picture, Section, facts, write_page
from l1port.report.plots import canvas, png
from l1port.report.text import Table

WEEKS, COUNTS = 145, (5, 10, 20)
METHODS = ("sparsify", "K largest, refitted", "K largest, rescaled")


def measure(file):
    returns = l1port.read_returns(file)
    first, last = (
        l1port.tracking(r, "Index", lower=0) for r in (returns[:WEEKS], returns[-WEEKS:])
    )
    best = l1port.solve(first, [0.0]).weights[0]
    for count in COUNTS:
        started = time.perf_counter()
        found = l1port.sparsify(first, assets=count).weights
        seconds = time.perf_counter() - started
        kept = np.isin(np.arange(len(best)), np.argsort(-best)[:count])
        few = l1port.tracking(first.R, first.y, lower=0, upper=np.where(kept, np.inf, 0.0))
        rivals = l1port.solve(few, [0.0]).weights[0], kept * best / best[kept].sum()
        for method, w in zip(METHODS, (found, *rivals), strict=True):
            inside, outside = (problem.objective(w, 0) / WEEKS for problem in (first, last))
            yield Path(file).name, count, method, inside, outside, seconds if w is found else None


def picture(rows):
    figure, axes = canvas(rows.file.nunique())
    for ax, (file, own) in zip(np.atleast_1d(axes), rows.groupby("file"), strict=True):
        for colour, method in enumerate(METHODS):
            one = own[own.method == method]
            ax.plot(one.K, 100 * one.in_sample**0.5, "o--", color=f"C{colour}", fillstyle="none")
            ax.plot(one.K, 100 * one.out_of_sample**0.5, "o-", color=f"C{colour}", label=method)
        ax.set(title=file, xlabel="assets", ylabel="tracking error, % a week", xticks=COUNTS)
        ax.set_ylim(bottom=0)
    figure.axes[0].legend(frameon=False, title="solid: out of sample; dashed: in", loc="lower left")
    return png(figure)


def main(folder, *files):
    columns = ["file", "K", "method", "in_sample", "out_of_sample", "seconds"]
    rows = pd.DataFrame([row for file in files for row in measure(file)], columns=columns)
    write_atomically(Path(folder) / "errors.csv", csv_text(rows))
    cells = [
        [
            r.file,
            r.method,
            str(r.K),
            f"{r.in_sample:.3e}",
            f"{r.out_of_sample:.3e}",
            f"{r.seconds:.1f}".replace("nan", "-"),
        ]
        for r in rows.itertuples()
    ]
    table = Table(["file", "method", "K", "in sample", "out of sample", "seconds"], cells, left=2)
    wide = rows.pivot(index=["file", "K"], columns="method")
    wins = {span: (wide[span][METHODS[0]] < wide[span][METHODS[1]]).sum() for span in columns[3:5]}
    growth = (wide.out_of_sample / wide.in_sample)[METHODS[0]]
    verdict = (
        f"sparsify beats the K largest weights, refitted, in {wins['in_sample']} of {len(wide)} "
        f"cases in sample and in {wins['out_of_sample']} out of sample. Its mean squared error out "
        f"of sample is {growth.min():.1f} to {growth.max():.0f} times that in sample."
    )
    method = (
        f"Long only and fully invested, fitted on the first {WEEKS} weekly returns and held at "
        f"constant weights on the last {WEEKS}. Errors are mean squares. The K largest weights are "
        "those of the best long-only tracker; where that fits exactly, it is one of many. The data "
        "are indtrack1 and indtrack6 from J. E. Beasley's OR-Library."
    )
    command = " ".join(["python -m benchmarks.tracking", folder, *(Path(f).name for f in files)])
    machine = [facts(title.capitalize(), values) for title, values in describe().items()]
    sections = [
        Section("Errors", [table, Picture("errors", "Error against K", picture(rows))]),
        Section("Method", [method, Code(command), *machine]),
    ]
    write_page(Page("Sparse index trackers", verdict, True, sections), folder)


if __name__ == "__main__":
    import scipy.linalg  # noqa: F401  (or its BLAS would load after the limit is set)

    with threadpool_limits(1):
        main(*sys.argv[1:])
