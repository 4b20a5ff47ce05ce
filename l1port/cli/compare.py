"""`l1port compare`."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import l1port
from l1port.cli.shared.frame import progress
from l1port.cli.shared.native import parse_options
from l1port.cli.shared.options import (
    Backends,
    Goal,
    Json,
    Native,
    Out,
    Reading,
    Risk,
    Terms,
    TimeBudget,
    TimeLimit,
    Tolerance,
)
from l1port.cli.shared.output import check_folder, notice, show
from l1port.model.errors import InputError
from l1port.report.text import printable


def _grid(taus: str) -> Any:
    try:
        if taus.strip().lstrip("+-").isdigit():
            return int(taus)
        return (
            taus
            if taus.lower() == "path"
            else [float(tau) for tau in taus.split(",") if tau.strip()]
        )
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
    backends: Backends = None,
    option: Native = None,
    taus: Annotated[
        str | None,
        Option(
            metavar="N|X,Y|path",
            help="A count (20), values, or the path's breakpoints and midpoints.",
        ),
    ] = None,
    reference: Annotated[
        str, Option(metavar="NAME", help="The backend to measure the others against.")
    ] = "homotopy",
    tolerance: Tolerance = None,
    accuracy: Annotated[
        float | None, Option(metavar="X", help="The weight error that backends aim for (1e-6).")
    ] = None,
    time_budget: TimeBudget = 0.5,
    time_limit: TimeLimit = 300.0,
    as_json: Json = False,
    out: Out = None,
    reading: Reading,
    goal: Goal,
    risk: Risk,
    terms: Terms,
) -> None:
    """Check that backends agree on one problem, and time them."""
    from l1port.cli.shared.inputs import load
    from l1port.report.comparison.page import (
        FILES,
        comparison_data,
        comparison_text,
        replay_command,
        save_comparison,
    )

    options = parse_options(option)
    check_folder(out, FILES)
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
    show(
        comparison_data(result, source)
        if as_json
        else f"{printable(source)}\n\n{comparison_text(result)}"
    )
    if out is not None:
        save_comparison(result, out, source)
        notice(f"Wrote {out / 'report.html'}")
    if not result.ok:
        notice(
            f"Replay it with: {replay_command(result, out)}"
            if out
            else "Add --out DIR to see each tau and save the problem."
        )
        raise typer.Exit(1)
