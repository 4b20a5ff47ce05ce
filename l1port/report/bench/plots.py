"""The pictures of a benchmark run."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from l1port.backends.protocol import ACCURACY
from l1port.bench.lineup import HOMOTOPY
from l1port.bench.summary import grid_sizes, profile
from l1port.report.plots import FLOOR, canvas, legend, literal, png, styles
from l1port.report.text import counted

_MOST_PROBLEMS = 20  # beyond this, a picture has a line per group of problems
_FAINT = 0.35  # the opacity of a doubtful time


def _styles(backends: list[str]) -> dict[str, dict[str, Any]]:
    """The homotopy is black, which leaves all ten colours to the others."""
    return {HOMOTOPY: {"color": "black", "marker": ".", "label": HOMOTOPY}} | styles(
        backends[1:], 1
    )


def _answered(frame: pd.DataFrame) -> pd.DataFrame:
    return frame[frame.verdict != "failed"].dropna(subset="time")


def _marks(ax: Axes, x: Any, y: Any, doubt: pd.Series, style: dict[str, Any]) -> None:
    sound, style = (doubt == "").to_numpy(), style | {"linestyle": "", "markersize": 5}
    ax.plot(x[sound], y[sound], **style)
    style |= {"alpha": _FAINT, "label": None}
    ax.plot(x[~sound], y[~sound], **style)


def scaling_picture(frame: pd.DataFrame, backends: list[str]) -> bytes:
    """A line per problem and a panel per grid, with each backend's time over the homotopy's."""
    main = frame[frame.accuracy == ACCURACY]
    column = "problem" if main.problem.nunique() <= _MOST_PROBLEMS else "group"
    lines = {name: place for place, name in enumerate(main[column].unique())}
    grids = grid_sizes(main)[:2]
    figure, _ = canvas(max(len(grids), 1), height=max(3.2, 1.2 + 0.36 * len(lines)))
    for ax, taus in zip(figure.axes, grids, strict=False):
        runs = _answered(main[main.taus == taus]).dropna(subset="ratio")
        ax.axvline(1, color="black", linewidth=1, label=HOMOTOPY)
        for place, (name, style) in enumerate(styles(backends[1:], 1).items(), 1):
            part = runs[runs.backend == name]
            offset = 0.5 * (place / len(backends) - 0.5)  # so that equal times stay apart
            heights = np.array([lines[line] + offset for line in part[column]])
            _marks(ax, part.ratio, heights, part.doubt, style)
        left = min([0.5, *(runs.ratio / 1.5)])
        ax.axvspan(left, 1, color="C3", alpha=0.08, linewidth=0)
        ax.set(xscale="log", xlabel="time over the homotopy's", title=counted(taus, "tau"))
        ax.set(xlim=(left, max([12.0, *(1.5 * runs.ratio)])), ylim=(len(lines) - 0.5, -0.5))
        ax.xaxis.set_minor_formatter(NullFormatter())
        names = [literal(name) if ax is figure.axes[0] else "" for name in lines]
        ax.set_yticks(range(len(lines)), names, fontsize="small")
    legend(figure.axes[-1])
    return png(figure)


def grids_picture(frame: pd.DataFrame, backends: list[str]) -> bytes:
    figure, ax = canvas()
    problem = frame.problem.iloc[0]
    runs = _answered(frame[(frame.problem == problem) & (frame.accuracy == ACCURACY)])
    for name, style in _styles(backends).items():
        part = runs[runs.backend == name].sort_values("taus")
        ax.plot(part.taus, part.time, color=style["color"], linewidth=1.0)
        _marks(ax, part.taus, part.time, part.doubt, style)
    if len(runs):
        ax.set(xscale="log", yscale="log")
    ax.set(xlabel="taus in the grid", ylabel="seconds", title=literal(problem))
    legend(ax)
    return png(figure)


def accuracy_picture(frame: pd.DataFrame, backends: list[str]) -> bytes:
    figure, ax = canvas()
    runs = _answered(frame).dropna(subset=["error", "ratio"])
    ax.axhline(1, color="black", linewidth=1, label=HOMOTOPY)
    for name, style in styles(backends[1:], 1).items():
        part = runs[runs.backend == name]
        _marks(ax, np.maximum(part.error, FLOOR), part.ratio, part.doubt, style)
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
    for name, style in _styles(backends).items():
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
