"""The pictures of a benchmark run."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from l1port.backends.protocol import ACCURACY
from l1port.harness.bench.summary import headline, profile
from l1port.report.plots import FLOOR, canvas, legend, literal, png, styles


def _draw(ax: Axes, frame: pd.DataFrame, x: str, backends: list[str], **options: Any) -> None:
    """Time against column x; the median where several rows share an x."""
    answered = frame[frame.verdict != "failed"].dropna(subset=[x, "time"])
    for name, style in styles(backends).items():
        times = answered[answered.backend == name].groupby(x).time.median()
        ax.plot(times.index, times, markersize=5, **style | options)
    if len(answered):
        ax.set(xscale="log", yscale="log", ylabel="seconds")


def scaling_picture(frame: pd.DataFrame, backends: list[str]) -> bytes:
    figure, (left, right) = canvas(2)
    main = headline(frame).assign(size=frame.periods * frame.assets)
    synthetic = main[main.group == "synthetic"]
    _draw(
        left,
        synthetic if len(synthetic) else main,
        "size",
        backends,
        linewidth=1.0 if len(synthetic) else 0.0,
    )
    left.set(xlabel="periods times assets", title="Time against size")
    first = frame[(frame.problem == frame.problem.iloc[0]) & (frame.accuracy == ACCURACY)]
    _draw(right, first, "taus", backends, linewidth=1.0)
    right.set(
        xlabel="taus in the grid",
        title=f"Time against grid length\n{literal(frame.problem.iloc[0])}",
    )
    legend(right)
    return png(figure)


def accuracy_picture(frame: pd.DataFrame, backends: list[str]) -> bytes:
    figure, ax = canvas()
    others = frame[(frame.backend != backends[0]) & (frame.verdict != "failed")].dropna(
        subset=["error", "ratio"]
    )
    for name, style in styles(backends[1:], 1).items():
        part = others[others.backend == name]
        ax.plot(np.maximum(part.error, FLOOR), part.ratio, linestyle="", markersize=5, **style)
    ax.axhline(1, color="C0", label=backends[0])
    ax.axvline(ACCURACY, color="black", linestyle="--", linewidth=1)
    ax.set(
        xscale="log",
        yscale="log",
        xlabel="largest weight error reached",
        ylabel="time over the homotopy's",
    )
    legend(ax)
    return png(figure)


def profile_picture(frame: pd.DataFrame, backends: list[str]) -> bytes:
    figure, ax = canvas()
    curves = profile(frame)
    end = 2 * max(ratios[np.isfinite(ratios)].max(initial=1.0) for ratios in curves.values())
    for name, style in styles(backends).items():
        ratios = curves[name]
        steps = np.concatenate([[1.0], ratios[np.isfinite(ratios)], [end]])
        shares = np.searchsorted(ratios, steps, side="right") / len(ratios)
        ax.step(steps, shares, where="post", color=style["color"], label=style["label"])
    ax.set(
        xscale="log",
        xlabel="time allowed, over the fastest right answer's",
        ylabel="share of runs right at every tau",
        ylim=(-0.02, 1.02),
    )
    legend(ax)
    return png(figure)
