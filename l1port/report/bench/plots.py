"""The pictures of a benchmark run."""

from __future__ import annotations

import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from l1port.bench.lineup import HOMOTOPY
from l1port.bench.summary import curves, grid_sizes, profile, tightest
from l1port.report.plots import canvas, legend, literal, png, styles
from l1port.report.text import counted

_MOST_PROBLEMS = 36  # beyond this, a picture has a line per group of problems
_DOUBTFUL = "a doubtful time"
_EXACT = 1e-16  # where a smaller error is drawn


def _styles(backends: list[str]) -> dict[str, dict[str, Any]]:
    """The homotopy is black, which leaves all ten colours to the others."""
    black = {"color": "black", "marker": ".", "label": HOMOTOPY}
    return {HOMOTOPY: black} | styles(backends[1:], 1)


def _wrapped(text: str, width: int) -> str:
    return "\n".join(map(literal, textwrap.wrap(text, width, max_lines=3)))


def _answered(frame: pd.DataFrame) -> pd.DataFrame:
    return frame[frame.verdict != "failed"].dropna(subset="time")


def _marks(ax: Axes, x: Any, y: Any, doubt: pd.Series, style: dict[str, Any]) -> None:
    sound, style = (doubt == "").to_numpy(), style | {"linestyle": "", "markersize": 5}
    ax.plot(x, y, **style)
    if not sound.all():  # a halo, in the colour that the tables give such times
        label = "" if _DOUBTFUL in ax.get_legend_handles_labels()[1] else _DOUBTFUL
        ax.plot(x[~sound], y[~sound], "o", color="#ffd24d", markersize=12, zorder=1.5, label=label)


def scaling_picture(frame: pd.DataFrame, backends: list[str]) -> bytes:
    """A line per problem and a panel per grid, with each backend's time over the homotopy's."""
    main = tightest(frame)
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
        names = [_wrapped(name, 36) if ax is figure.axes[0] else "" for name in lines]
        ax.set_yticks(range(len(lines)), names, fontsize="small")
    legend(figure.axes[-1])
    return png(figure)


def grids_picture(frame: pd.DataFrame, backends: list[str]) -> bytes:
    figure, ax = canvas()
    problem = frame.problem.iloc[0]
    runs = _answered(tightest(frame[frame.problem == problem]))
    for name, style in _styles(backends).items():
        part = runs[runs.backend == name].sort_values("taus")
        ax.plot(part.taus, part.time, color=style["color"], linewidth=1.0)
        _marks(ax, part.taus, part.time, part.doubt, style)
    if len(runs):
        ax.set(xscale="log", yscale="log")
    ax.set(xlabel="taus in the grid", ylabel="seconds", title=literal(problem))
    legend(ax)
    return png(figure)


def draw_curves(figure: Figure, frame: pd.DataFrame, backends: list[str]) -> Figure:
    """Time against the error reached. A failed run has a mark if it left iterates, but no line."""
    panels = list(curves(frame).items())[:_MOST_PROBLEMS]
    columns = 1 if len(panels) < 2 else 2 if len(panels) < 5 else 3
    rows = -(-len(panels) // columns) or 1
    figure.set_size_inches(9.5, 1.2 + 3.0 * rows)
    for place, (problem, runs) in enumerate(panels, 1):
        ax = figure.add_subplot(rows, columns, place, xscale="log", yscale="log")
        runs = runs.dropna(subset="error").sort_values("accuracy")
        for name, style in _styles(backends).items():
            part = runs[runs.backend == name]
            errors, whole = np.maximum(part.error, _EXACT), part.verdict != "failed"
            ax.plot(errors[whole], part.time[whole], color=style["color"], linewidth=1.0)
            _marks(ax, errors, part.time, part.doubt, style)
        if len(own := runs.time[runs.backend == HOMOTOPY]):  # it is exact at every accuracy
            ax.axhline(own.median(), color="black", linewidth=0.8)
        for accuracy in runs.accuracy.unique():
            ax.axvline(accuracy, color="0.6", linestyle=":", linewidth=1)
        title = f"{problem}, {counted(runs.taus.max(), 'tau') if len(runs) else 'no answer'}"
        ax.set_title(_wrapped(title, min(110 // columns, 40)), size="small")
        ax.grid(alpha=0.25)
    figure.supxlabel("largest weight error reached (dotted: the accuracies asked for)", size=10)
    figure.supylabel("seconds", size=10)
    if figure.axes:
        entries = figure.axes[0].get_legend_handles_labels()
        figure.legend(*entries, loc="outside upper center", ncols=4, frameon=False, fontsize=9)
    return figure


def accuracy_picture(frame: pd.DataFrame, backends: list[str]) -> bytes:
    return png(draw_curves(Figure(layout="constrained"), frame, backends))


def profile_picture(frame: pd.DataFrame, backends: list[str]) -> bytes:
    figure, ax = canvas()
    curves = profile(frame)
    end = 2 * max(ratios[np.isfinite(ratios)].max(initial=1.0) for ratios in curves.values())
    for name, style in _styles(backends).items():
        ratios = curves[name]
        steps = np.concatenate([[1.0], ratios[np.isfinite(ratios)], [end]])
        shares = np.searchsorted(ratios, steps, side="right") / len(ratios)
        ax.step(steps, shares, where="post", color=style["color"], label=style["label"])
    ax.set(xscale="log", xlabel="time allowed, over the fastest right answer's")
    ax.set(ylim=(-0.02, 1.02), ylabel="share of runs right at every tau")
    legend(ax)
    return png(figure)
