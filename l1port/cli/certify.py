"""`l1port certify`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from l1port.cli.frame import notice, prepare_folder, show
from l1port.cli.options import Goal, Json, Out, Reading, Terms, Tolerance
from l1port.report.text import printable


def certify(
    file: Annotated[Path, Argument(help="Returns, prices, scenarios or a saved problem.")],
    *,
    weights: Annotated[
        Path, Option(metavar="FILE", help="A column tau and one per asset, a row for each tau.")
    ],
    tolerance: Tolerance = None,
    as_json: Json = False,
    out: Out = None,
    reading: Reading,
    goal: Goal,
    terms: Terms,
) -> None:
    """Judge weights that another program wrote, tau by tau."""
    from l1port.data.problems import load, spelling
    from l1port.data.weights import read_weights
    from l1port.harness.comparison import judge_given
    from l1port.report.comparison import comparison_data, comparison_text, save_comparison

    problem, source, _ = load(file, vars(reading), **vars(goal), **vars(terms))
    given = read_weights(weights, problem.assets, **spelling(vars(reading)))
    prepare_folder(out)
    result = judge_given(problem, str(weights), given, tolerance)
    if out is not None:
        save_comparison(result, out, source)
        notice(f"Wrote {out / 'report.html'}")
    text = f"{printable(source)}\n\n{comparison_text(result)}"
    show(comparison_data(result, source) if as_json else text)
    if not result.ok:
        raise typer.Exit(1)
