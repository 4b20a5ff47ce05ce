"""`l1port backtest`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import l1port
from l1port.cli.shared import options as shared
from l1port.cli.shared.frame import progress
from l1port.cli.shared.native import one_backend
from l1port.cli.shared.options import takes
from l1port.cli.shared.output import check_folder, notice, show

_RULES = (
    "long-only (the default), cv, cv:sparsest, tau:X, assets:K, LOW-HIGH:best-fit, "
    "LOW-HIGH:sparsest, sparsify:K, trades:K, sparsify-trades:K, shorts:K, gross:X, turnover:X, "
    "cost:X or risk:X. Repeat it, or use commas. sparsify:K@200 searches with only 200 solves."
)


def backtest(
    files: Annotated[list[Path], Argument(help="Returns or prices; several are joined by date.")],
    *,
    rule: Annotated[list[str] | None, takes("RULE", _RULES, "--rule", "--rules")] = None,
    train: Annotated[int, takes("N", "Periods that each portfolio is built from.")] = 60,
    hold: Annotated[int, takes("N", "Periods that it is held for.")] = 12,
    every: Annotated[int | None, takes("N", "Also report sub-periods of this length.")] = None,
    fees: Annotated[
        str | None, takes("X|FILE", "What trading one unit costs, such as 0.001 or 10bps.")
    ] = None,
    sell_fees: Annotated[str | None, takes("X|FILE", "What selling costs, if it differs.")] = None,
    short_fees: Annotated[
        str | None, takes("X|FILE", "What holding one unit short costs, each period.")
    ] = None,
    drift: Annotated[
        bool, Option("--drift", help="Let the weights drift while they are held.")
    ] = False,
    carry: Annotated[
        bool, Option("--carry", help="Start each window from the last book: tau weighs trades.")
    ] = False,
    index: Annotated[
        str | None, takes("COLUMN", "Track this column.", "--index", "--track")
    ] = None,
    unmet: Annotated[
        str, takes("raise|skip", "What to do where a window cannot meet a rule or its limits.")
    ] = "raise",
    missing: Annotated[
        str,
        takes(
            "drop-assets|drop-periods", "What to leave out for a gap; assets go window by window."
        ),
    ] = "drop-assets",
    backend: shared.Backend = "homotopy",
    option: shared.Native = None,
    jobs: shared.Jobs = 1,
    scheduler: shared.Scheduler = None,
    as_json: shared.Json = False,
    out: shared.Out = None,
    reading: shared.Reading,
    terms: shared.Terms,
) -> None:
    """Test selection rules out of sample on rolling windows, beside 1/N."""
    from l1port.cli.shared.inputs import load_history
    from l1port.report.backtest import FILES, backtest_data, backtest_text, save_backtest

    solver = one_backend(backend, option)
    check_folder(out, FILES)
    charged = {"fees": fees or "0", "sell_fees": sell_fees, "short_fees": short_fees}
    with progress("reading"):
        returns, options = load_history(
            files, reading.options(), missing, terms, index, charged, carry
        )
    rules = [part.strip() for given in rule or ["long-only"] for part in given.split(",")]
    with progress() as doing:
        doing("solving the windows")
        options |= {"backend": solver, "jobs": jobs, "scheduler": scheduler}
        options |= {"drift": drift, "carry": carry}
        result = l1port.backtest(returns, rules, train=train, hold=hold, unmet=unmet, **options)
    summary = result.summary(every)
    show(backtest_data(summary) if as_json else backtest_text(summary))
    if out is not None:
        settings = {"data": ", ".join(file.name for file in files), "train": train, "hold": hold}
        settings |= charged | {"drift": drift, "carry": carry, "index": index}
        settings |= vars(terms)
        given = {name: value for name, value in settings.items() if value is not None}
        save_backtest(result, summary, out, given)
        notice(f"Wrote {out / 'report.html'}")
