"""Pictures that several reports share. They use no pyplot, and so need no display."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from l1port.model.answers.path import Path
from l1port.model.answers.portfolio import Portfolio
from l1port.model.arrays import Floats
from l1port.report.fonts import choose_fonts, literal

if TYPE_CHECKING:
    from l1port.study.validation import CrossValidation

_NAMED = 10  # assets with a colour and a place in the legend
_MOST_NAMED = 40  # of a chosen portfolio
_DRAWN = 1000
_MARKERS = "ox+s^Dv*<>"
FLOOR = 1e-17  # where an error of exactly zero is drawn


def canvas(columns: int = 1, height: float = 4.4) -> tuple[Figure, Any]:
    figure = Figure(figsize=(9.5, height), layout="constrained")
    axes = figure.subplots(1, columns)
    for ax in figure.axes:
        ax.grid(alpha=0.25)
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


def per_cent(ax: Axes) -> None:
    for axis in ax.xaxis, ax.yaxis:
        axis.set_major_formatter(PercentFormatter(1.0))


def own_axes(ax: Axes | None) -> Axes:
    """The user's, or those of a new pyplot figure."""
    if ax is None:
        import matplotlib.pyplot as plt

        return plt.subplots(layout="constrained")[1]
    return ax


def png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    choose_fonts(figure)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Data has no positive values")  # every backend failed
        figure.savefig(buffer, format="png", dpi=110, metadata={"Software": None})
    return buffer.getvalue()


def styles(names: Iterable[str], first: int = 0) -> dict[str, dict[str, Any]]:
    """The reference has style 0, so a picture without it starts at 1."""
    return {
        name: {
            "color": f"C{i % 10}",
            "marker": _MARKERS[i % 10],
            "fillstyle": "none",
            "label": literal(name),
        }
        for i, name in enumerate(names, first)
    }


def legend(ax: Axes) -> None:
    if ax.get_legend_handles_labels()[0]:
        columns = len(ax.get_legend_handles_labels()[0]) // 23 + 1
        place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "ncols": columns}
        choose_fonts(ax.legend(frameon=False, fontsize="small", **place))


def _tau_axis(ax: Axes, taus: Floats) -> None:
    positive = taus[taus > 0]
    ax.update_datalim([(tau, 1.0) for tau in (taus.min(), taus.max())], updatey=False)
    if len(positive) == len(taus):
        ax.set_xscale("log")
    elif len(positive):
        decade = 10.0 ** np.floor(np.log10(positive.min()))  # so that no tick crowds the one at 0
        ax.set_xscale("symlog", linthresh=decade, linscale=0.4)
        ax.set_xlim(-0.3 * decade, 1.3 * positive.max())
    ax.xaxis.set_inverted(True)
    ax.set_xlabel("tau (the penalty weakens to the right)")


def draw_path(
    ax: Axes, path: Path, span: Floats | None = None, chosen: Portfolio | None = None
) -> np.ndarray:
    """Draw the weights over `span`, or the whole path; return the assets named, largest first."""
    knots = path.taus[path.taus > 0]
    if span is None or not (span > 0).any():
        asked = np.empty(0) if span is None else span
        top = knots[0] if len(knots) else 1.0
        bottom = path.taus[-1] or max(knots[-1] / 3 if len(knots) else 0.0, 1e-5 * top)
        span = np.append([1.5 * top, bottom], asked)
        span = span if chosen is None else np.append(span, max(chosen.tau, path.taus[-1]))
    high, low = span.max(), span[span > 0].min()
    inner = knots[(low < knots) & (knots < high)]
    taus = np.unique(
        np.concatenate(
            [np.geomspace(high, low, 150).clip(low, high), inner[:: len(inner) // 400 + 1], span]
        )
    )
    W = np.array([path.at(tau).weights for tau in taus])
    size = abs(W).mean(axis=0)
    drawn = np.argsort(-size, kind="stable")[: min(np.count_nonzero(size), _DRAWN)]
    named = drawn[:_NAMED]
    if chosen is not None:
        moves, held = abs(chosen.trades), abs(chosen.weights)
        sizes = moves + held
        if np.count_nonzero(sizes) > _MOST_NAMED:  # of a large book, what was chosen
            sizes = min(moves, held, key=np.count_nonzero)
        named = np.argsort(-sizes, kind="stable")[: min(np.count_nonzero(sizes), _MOST_NAMED)]
    if len(others := np.setdiff1d(drawn, named)):
        ax.plot(taus, W[:, others], color="0.75", linewidth=0.6)
    for place, j in enumerate(named.tolist()):
        style: dict[str, Any] = {
            "color": f"C{place % 10}",
            "linestyle": ("-", "--", "-.", ":")[place // 10],
        }
        ax.plot(taus, W[:, j], linewidth=1.4, label=literal(path.problem.assets[j]), **style)
        if chosen is not None:
            ax.plot(chosen.tau, chosen.weights[j], "o", color=style["color"], markersize=5)
    if chosen is not None:
        on_path = chosen.tau >= path.taus[-1] and np.allclose(
            path.at(chosen.tau).weights, chosen.weights
        )
        label = f"chosen: tau = {chosen.tau:.3g}" + ", off the path" * (not on_path)
        ax.axvline(chosen.tau, color="black", linestyle=":", linewidth=1, label=label)
    ax.axhline(0, color="black", linewidth=0.6)
    ax.set_ylabel("weight")
    _tau_axis(ax, taus)
    legend(ax)
    return named


def weights_picture(
    path: Path,
    taus: Floats | None = None,
    answers: Mapping[str, Floats] | None = None,
    chosen: Portfolio | None = None,
) -> bytes:
    """The exact path, with each backend's weights for the named assets on top."""
    figure, ax = canvas(height=5.0)
    drawn = draw_path(ax, path, taus, chosen)
    if taus is not None and answers:
        # The backends take turns along the grid, or their marks would hide each other.
        turns = len(answers) if len(taus) >= 3 * len(answers) else 1
        gap = len(taus) // 30 + 1
        for place, (name, style) in enumerate(styles(answers, 1).items()):
            shown = slice(place % turns * gap, None, turns * gap)
            W = answers[name][shown][:, drawn]
            options = style | {"markersize": 5 + place // turns, "markeredgewidth": 0.9}
            ax.plot(np.repeat(taus[shown], len(drawn)), W.ravel(), linestyle="", **options)
        legend(ax)
    return png(figure)


def draw_validation(ax: Axes, found: CrossValidation) -> None:
    taus, loss, error = found.taus, found.loss, found.error
    ax.fill_between(taus, loss - error, loss + error, alpha=0.2, label="one standard error")
    ax.plot(taus, loss, ".-", label="mean over the folds")
    for name, tau, colour in ("best", found.tau, "C3"), ("sparsest", found.sparsest_tau, "C2"):
        label = f"{name}: tau = {tau:.3g}, {found.path.at(tau).n_assets} assets"
        ax.axvline(tau, color=colour, linestyle="--" if name == "best" else ":", label=label)
    # An unpenalised fit can be so bad that it would flatten the rest.
    ax.set_ylim(
        max((loss - 1.5 * error).min(), 0), min(1.05 * (loss + error).max(), 4 * loss.min()) or 1
    )
    ax.set_ylabel("loss per period, out of sample")
    _tau_axis(ax, taus)
    legend(ax)


def errors_picture(taus: Floats, errors: Mapping[str, Sequence[float]], tolerance: float) -> bytes:
    figure, ax = canvas()
    order = np.argsort(taus)
    for name, style in styles(errors, 1).items():
        values = np.maximum(np.array(errors[name], dtype=float), FLOOR)
        ax.plot(taus[order], values[order], linewidth=0.8, markersize=4, **style)
    ax.axhline(tolerance, color="black", linestyle="--", linewidth=1, label="tolerance")
    ax.set(yscale="log", ylabel="largest weight difference")
    _tau_axis(ax, taus)
    legend(ax)
    return png(figure)
