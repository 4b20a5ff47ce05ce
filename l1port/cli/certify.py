"""`l1port certify`."""

from pathlib import Path
from typing import Annotated

import typer

from l1port.cli.shared import options as shared
from l1port.cli.shared.frame import progress
from l1port.cli.shared.options import takes
from l1port.cli.shared.output import check_folder, notice, show
from l1port.report.text import printable


def certify(
    files: shared.Files = None,
    *,
    weights: Annotated[Path, takes("FILE", "A column tau and one per asset, a row for each tau.")],
    tau: Annotated[
        float | None, takes("X", "The weights are one portfolio, a column or a row, at this tau.")
    ] = None,
    tolerance: shared.Tolerance = None,
    as_json: shared.Json = False,
    out: shared.Out = None,
    reading: shared.Reading,
    goal: shared.Goal,
    risk: shared.Risk,
    terms: shared.Terms,
) -> None:
    """Judge weights that another program wrote, tau by tau."""
    from l1port.cli.shared.inputs import load
    from l1port.cli.shared.risk_inputs import spelling
    from l1port.harness.comparison import judge_given
    from l1port.readers.meaning.weights import read_weights
    from l1port.report.comparison import page

    check_folder(out, page.FILES)
    with progress("reading"):
        problem, source, *_ = load(files or [], reading.options(), goal, risk, terms)
    given = read_weights(weights, problem.assets, tau=tau, spelling=spelling(reading.options()))
    result = judge_given(problem, str(weights), given, tolerance)
    if out is not None:
        page.save_comparison(result, out, source)
        notice(f"Wrote {out / 'report.html'}")
    text = f"{printable(source)}\n\n{page.comparison_text(result)}"
    show(page.comparison_data(result, source) if as_json else text)
    if not result.ok:
        raise typer.Exit(1)
