"""`l1port compare`."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument

import l1port
from l1port.cli.shared import options as shared
from l1port.cli.shared.frame import progress
from l1port.cli.shared.native import parse_options
from l1port.cli.shared.options import takes
from l1port.cli.shared.output import check_folder, notice, show
from l1port.model.errors import InputError
from l1port.report.text import printable


def _grid(taus: str) -> Any:
    try:
        if taus.strip().lstrip("+-").isdigit():
            return int(taus)
        if taus.lower() == "path":
            return taus
        return [float(tau) for tau in taus.split(",") if tau.strip()]
    except ValueError:
        raise InputError(
            f"--taus takes a count, values such as 0.1,0.01, or 'path', not {taus!r}."
        ) from None


def compare(
    files: Annotated[
        list[Path] | None,
        Argument(help="Returns, prices or a saved problem. Without any: a synthetic market."),
    ] = None,
    *,
    backends: shared.Backends = None,
    option: shared.Native = None,
    taus: Annotated[
        str | None,
        takes("N|X,Y|path", "A count (20), values, or the path's breakpoints and midpoints."),
    ] = None,
    reference: Annotated[
        str, takes("NAME", "The backend to measure the others against.")
    ] = "homotopy",
    tolerance: shared.Tolerance = None,
    accuracy: Annotated[
        float | None, takes("X", "The weight error that backends aim for (1e-6).")
    ] = None,
    time_budget: shared.TimeBudget = 0.5,
    time_limit: shared.TimeLimit = 300.0,
    as_json: shared.Json = False,
    out: shared.Out = None,
    reading: shared.Reading,
    goal: shared.Goal,
    risk: shared.Risk,
    terms: shared.Terms,
) -> None:
    """Check that backends agree on one problem, and time them."""
    from l1port.cli.shared.inputs import load
    from l1port.report.comparison import page

    options = parse_options(option)
    check_folder(out, page.FILES)
    with progress("reading"):
        problem, source, saved_taus, *_ = load(
            files or [], reading.options(), goal, risk, terms, demo=True
        )
    grid = _grid(taus) if taus is not None else 20 if saved_taus is None else saved_taus
    with progress() as doing:
        result = l1port.compare(
            problem,
            backends,
            grid,
            reference=reference,
            tolerance=tolerance,
            accuracy=accuracy,
            options=options,
            time_budget=time_budget,
            time_limit=time_limit,
            progress=doing,
        )
    text = f"{printable(source)}\n\n{page.comparison_text(result)}"
    show(page.comparison_data(result, source) if as_json else text)
    if out is not None:
        page.save_comparison(result, out, source)
        notice(f"Wrote {out / 'report.html'}")
    if not result.ok:
        advice = "Add --out DIR to see each tau and save the problem."
        notice(f"Replay it with: {page.replay_command(result, out)}" if out else advice)
        raise typer.Exit(1)
