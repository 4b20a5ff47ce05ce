"""`l1port frontier`."""

from dataclasses import dataclass, replace
from typing import Annotated

from typer import Option

import l1port
from l1port.cli.shared import options as shared
from l1port.cli.shared.frame import progress
from l1port.cli.shared.options import takes
from l1port.cli.shared.output import check_folder, notice, show
from l1port.model.errors import InputError


@dataclass
class Pick:
    max_sharpe: Annotated[bool, Option("--max-sharpe", help="Pick the best Sharpe ratio.")] = False
    risk_free: Annotated[float | None, takes("X", "Its risk-free rate, per period (0).")] = None
    min_risk: Annotated[bool, Option("--min-risk", help="Pick the least risk.")] = False
    max_risk: Annotated[
        float | None,
        takes("X", "Pick the most return within this risk.", "--max-risk", "--max-tracking-error"),
    ] = None
    min_return: Annotated[
        float | None, takes("X", "Pick the least risk with at least this return.")
    ] = None

    def check(self, risk_aversion: float | None) -> None:
        ways = vars(self) | {"risk_free": None, "risk_aversion": risk_aversion}
        given = [name for name, value in ways.items() if value is not None and value is not False]
        if len(given) > 1:
            flags = " and ".join("--" + name.replace("_", "-") for name in given)
            raise InputError(f"Pick the portfolio in one way, not by {flags}.")
        if self.risk_free is not None and not self.max_sharpe:
            raise InputError("--risk-free needs --max-sharpe.")

    def of(self, curve: "l1port.Frontier", aversion: float | None) -> "l1port.Portfolio | None":
        if self.max_sharpe:
            best, rate = curve.max_sharpe(self.risk_free or 0.0), self.risk_free or 0.0
            ratio = (best.expected_return - rate) / best.risk
            notice(f"The best Sharpe ratio is {ratio:.4g} per period.")
            return best
        if self.max_risk is self.min_return is aversion is None:
            return curve.min_risk() if self.min_risk else None
        return curve.at(risk=self.max_risk, expected_return=self.min_return, risk_aversion=aversion)


def frontier(
    files: shared.Files = None,
    *,
    pick: Pick,
    fees: Annotated[
        str | None, takes("X|FILE", "What a unit traded costs, such as 0.001, or a file by side.")
    ] = None,
    sell_fees: Annotated[str | None, takes("X|FILE", "What selling costs, if it differs.")] = None,
    short_fees: Annotated[str | None, takes("X|FILE", "Per unit held short, per period.")] = None,
    value: shared.Value = None,
    as_json: shared.Json = False,
    out: shared.Out = None,
    reading: shared.Reading,
    goal: shared.Goal,
    risk: shared.Risk,
    terms: shared.Terms,
) -> None:
    """Print the corners of the efficient frontier, net of fees, or one portfolio on it."""
    from l1port.cli.shared.inputs import refuse
    from l1port.cli.shared.orders import load_with_value, show_portfolio
    from l1port.model.posing.problem import FRONTIER
    from l1port.model.posing.storage import is_saved_problem
    from l1port.report import frontier as report
    from l1port.report.text import table_text

    files, aversion = files or [], risk.risk_aversion
    pick.check(aversion)
    costs = {name: value for name, value in vars(terms).items() if name.endswith("costs")}
    refuse(costs, "for a frontier, which charges --fees, --sell-fees and --short-fees")
    check_folder(out, report.FILES)
    terms = replace(terms, costs=fees, sell_costs=sell_fees, short_costs=short_fees)
    goal = replace(goal, frontier=None if any(map(is_saved_problem, files)) else True)
    with progress("reading") as doing:
        loaded = load_with_value(
            files, reading, goal, replace(risk, risk_aversion=None), terms, value
        )
        problem, source, *_ = loaded
        if problem.wording.formulation != FRONTIER:
            raise InputError(f"{files[0]} is no frontier's problem; `l1port path` solves it.")
        notice(source)
        doing("tracing the frontier")
        curve = l1port.Frontier(l1port.solve_path(problem))
    chosen, orders = pick.of(curve, aversion), None
    if chosen is not None:
        orders = show_portfolio(chosen, loaded, as_json)
    elif value is not None:
        raise InputError("--value is for orders, so it needs a pick, such as --max-sharpe.")
    elif as_json:
        show(report.frontier_data(curve))
    else:
        show(f"{table_text(report.corners_table(curve))}\n\n{report.frontier_summary(curve)}")
    if out is not None:
        with progress("writing the report"):
            report.save_frontier(out, source, curve, chosen, orders)
        notice(f"Wrote {out / 'report.html'}")
