"""The `l1port` command. Commands import what they need as they run, so that help is instant."""

from __future__ import annotations

from typing import Annotated

import typer

import l1port
from l1port.cli import backends, backtest, bench, certify, compare, frontier, path, reproduce
from l1port.cli.shared.frame import command

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
for function in (
    compare.compare,
    certify.certify,
    path.path,
    frontier.frontier,
    backtest.backtest,
    reproduce.reproduce,
    bench.bench,
    backends.backends,
):
    app.command()(command(function))


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"l1port {l1port.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    """Sparse, stable portfolios: an exact l1 homotopy, checked and timed against generic solvers.

    Exits 0 on success, 1 on a disagreement or a failed solve, and 2 on bad input.
    """


def main() -> None:
    app(prog_name="l1port")
