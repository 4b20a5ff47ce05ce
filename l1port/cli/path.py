"""`l1port path`."""

from dataclasses import dataclass
from typing import Annotated

from typer import Option

import l1port
from l1port.cli.frame import progress
from l1port.cli.native import one_backend
from l1port.cli.options import Backend, Files, Goal, Json, Native, Out, Reading, Risk, Terms
from l1port.cli.output import check_folder, notice, show
from l1port.model.errors import InputError


@dataclass
class Choice:
    long_only: Annotated[
        bool, Option("--long-only", help="Pick the best fit with no short position.")
    ] = False
    assets: Annotated[
        str | None, Option(metavar="K|LOW-HIGH[:sparsest]", help="Pick by the number of assets.")
    ] = None
    trades: Annotated[int | None, Option(metavar="K", help="Pick by the number of trades.")] = None
    max_shorts: Annotated[
        int | None, Option(metavar="K", help="Pick the best fit with at most K shorts.")
    ] = None
    max_gross: Annotated[
        float | None, Option(metavar="X", help="Pick the best fit within this gross exposure.")
    ] = None
    tau: Annotated[float | None, Option(metavar="X", help="Pick this tau.")] = None

    def rule(self) -> str | None:
        values = {
            "trades": self.trades,
            "shorts": self.max_shorts,
            "gross": self.max_gross,
            "tau": self.tau,
        }
        rules = [f"{kind}:{value}" for kind, value in values.items() if value is not None]
        rules += ["long-only"] * self.long_only
        if self.assets is not None:
            rules.append(self.assets if "-" in self.assets[1:] else f"assets:{self.assets}")
        if len(rules) > 1:
            raise InputError(f"Pick the portfolio in one way, not by {' and '.join(rules)}.")
        return rules[0] if rules else None


def path(
    files: Files = None,
    *,
    choice: Choice,
    backend: Backend = "homotopy",
    option: Native = None,
    as_json: Json = False,
    out: Out = None,
    reading: Reading,
    goal: Goal,
    risk: Risk,
    terms: Terms,
) -> None:
    """Print the exact path's breakpoints, or one portfolio from it."""
    from l1port.cli.inputs import load
    from l1port.report import path as report
    from l1port.study.rules import generic_backend, parse_rule, solve_fixed, tracker_path

    text = choice.rule()
    rule = None if text is None else parse_rule(text)
    generic = generic_backend(one_backend(backend, option), [rule] if rule else [])
    check_folder(out, report.FILES)
    with progress("reading"):
        problem, source, _ = load(files or [], reading.options(), goal, risk, terms)
    notice(source)
    traced = portfolio = None
    if generic is not None:
        (portfolio,) = solve_fixed(problem, [choice.tau], generic)
    elif rule is not None and rule.most_assets and goal.track and goal.budget is None:
        traced = tracker_path(problem, rule)
        portfolio = rule.pick(traced)
    else:
        traced = l1port.solve_path(problem, tau_min=0.0 if out else choice.tau or 0.0)
        if rule is None:
            show(report.path_data(traced) if as_json else report.path_text(traced))
        else:
            portfolio = rule.pick(traced)
    if portfolio is not None:
        show(report.portfolio_data(portfolio) if as_json else report.portfolio_text(portfolio))
    if out is not None:
        report.save_results(traced, portfolio, out)
        notice(f"Wrote the results to {out}")
