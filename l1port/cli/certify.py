"""`l1port certify`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from l1port.cli.shared.frame import progress
from l1port.cli.shared.options import (
    Files,
    Goal,
    Json,
    Out,
    Reading,
    Risk,
    Terms,
    Tolerance,
    spelling,
)
from l1port.cli.shared.output import check_folder, notice, show
from l1port.report.text import printable


def certify(
    files: Files = None,
    *,
    weights: Annotated[
        Path, Option(metavar="FILE", help="A column tau and one per asset, a row for each tau.")
    ],
    tau: Annotated[
        float | None,
        Option(metavar="X", help="The weights are one portfolio, a column or a row, at this tau."),
    ] = None,
    tolerance: Tolerance = None,
    as_json: Json = False,
    out: Out = None,
    reading: Reading,
    goal: Goal,
    risk: Risk,
    terms: Terms,
) -> None:
    """Judge weights that another program wrote, tau by tau."""
    from l1port.cli.shared.inputs import load
    from l1port.harness.comparison import judge_given
    from l1port.readers.meaning.weights import read_weights
    from l1port.report.comparison.page import (
        FILES,
        comparison_data,
        comparison_text,
        save_comparison,
    )

    check_folder(out, FILES)
    with progress("reading"):
        problem, source, *_ = load(files or [], reading.options(), goal, risk, terms)
    given = read_weights(weights, problem.assets, tau=tau, **spelling(reading.options()))
    result = judge_given(problem, str(weights), given, tolerance)
    if out is not None:
        save_comparison(result, out, source)
        notice(f"Wrote {out / 'report.html'}")
    text = f"{printable(source)}\n\n{comparison_text(result)}"
    show(comparison_data(result, source) if as_json else text)
    if not result.ok:
        raise typer.Exit(1)
