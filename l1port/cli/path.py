"""`l1port path`."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import l1port
from l1port.cli.shared import options as shared
from l1port.cli.shared.frame import progress, progress_bar
from l1port.cli.shared.native import one_backend
from l1port.cli.shared.options import takes
from l1port.cli.shared.output import check_folder, notice, show
from l1port.model.errors import InfeasibleError, InputError

if TYPE_CHECKING:
    from l1port.study.rules import Rule


@dataclass
class Choice:
    long_only: Annotated[
        bool, Option("--long-only", help="Pick the path's best fit with no short position.")
    ] = False
    assets: Annotated[
        str | None, takes("K|LOW-HIGH[:sparsest]", "Pick by the number of assets, or search.")
    ] = None
    trades: Annotated[int | None, takes("K", "Pick by the number of trades, or search.")] = None
    min_position: Annotated[
        float | None, takes("X", "Search with each weight 0, or at least X in size.")
    ] = None
    max_shorts: Annotated[
        int | None, takes("K", "Pick the path's best fit with at most K shorts.")
    ] = None
    max_cost: Annotated[float | None, takes("X", "The same, within this cost.")] = None
    max_risk: Annotated[
        float | None,
        takes("X", "Pick the cheapest within this risk.", "--max-risk", "--max-tracking-error"),
    ] = None
    tau: Annotated[
        str | None, takes("X|cv|cv:sparsest", "Pick this tau, or choose it out of sample.")
    ] = None
    off_path: Annotated[
        bool, Option("--off-path", help="Search, or meet the cap at its best, off the path.")
    ] = False
    effort: Annotated[int | None, takes("N", "The most solves that a search may take (6,000).")] = (
        None
    )
    time_limit: Annotated[float | None, takes("SECONDS", "End a search after this long.")] = None
    seed: Annotated[int, takes("N", "The seed of a search.")] = 0

    def rule(self, terms: shared.Terms) -> tuple[str | None, shared.Terms]:
        """The rule, and the terms that are left: a cap that is given alone is the rule."""
        values: dict[str, Any] = {"trades": self.trades, "tau": self.tau}
        values |= {name[4:]: value for name, value in vars(self).items() if name[:4] == "max_"}
        rules = [f"{kind}:{value}" for kind, value in values.items() if value is not None]
        rules = [rule.removeprefix("tau:") if "cv" in rule.lower() else rule for rule in rules]
        rules += ["long-only"] * self.long_only
        if self.assets is not None:
            rules.append(self.assets if "-" in self.assets[1:] else f"assets:{self.assets}")
        if len(rules) > 1:
            raise InputError(f"Pick the portfolio in one way, not by {' and '.join(rules)}.")
        counts = self.assets is not None or self.trades is not None
        if self.min_position is not None:
            if rules and not counts and self.tau is None:
                raise InputError(
                    f"--min-position goes with --assets, --trades or --tau, not with {rules[0]}. "
                    "For no shorts, give --min-weight 0."
                )
            rules = rules or ["tau:0"]
        elif not counts and (self.seed or not (self.effort is self.time_limit is None)):
            raise InputError(
                "--effort, --time-limit and --seed need --assets, --trades or --min-position."
            )
        caps = {"gross": terms.max_gross, "turnover": terms.max_turnover}
        capped = [f"{kind}:{most}" for kind, most in caps.items() if most is not None]
        if len(capped) == 1 and not rules:
            rules, terms = capped, replace(terms, max_gross=None, max_turnover=None)
        rules = rules or ["tau:0"] * bool(capped)
        if self.off_path and self.min_position is None and (not rules or self.tau is not None):
            raise InputError("--off-path needs --assets, --trades or a cap.")
        return rules[0] if rules else None, terms

    def pick(self, path: "l1port.Path", rule: "Rule") -> "l1port.Portfolio":
        from l1port.model.answers.path import NotOnPath
        from l1port.study.search.sparsify import NoneFound

        options: dict[str, Any] = {**(rule.caps or rule.most or {})}
        if rule.caps:
            return path.at_most(**options, off_path=self.off_path)
        try:
            if self.min_position is None and not (self.off_path and rule.most):
                picked = rule.pick(path)
                if rule.most:
                    notice("This is the path's pick. With that count, --off-path may fit better.")
                return picked
        except NotOnPath as error:
            notice(f"{error} Searching off the path instead, under all the constraints.")
        names = "min_position", "seed", "effort", "time_limit"
        search = partial(l1port.sparsify, path.problem, **{n: vars(self)[n] for n in names})
        with progress_bar("Searching") as advance:
            for count in rule.fewer:
                with suppress(InfeasibleError, NoneFound):
                    return search(assets=count, progress=advance)
            return search(**options, tau=rule.tau or 0.0, progress=advance)


def path(
    files: shared.Files = None,
    *,
    choice: Choice,
    backend: shared.Backend = "homotopy",
    option: shared.Native = None,
    value: shared.Value = None,
    as_json: shared.Json = False,
    out: shared.Out = None,
    reading: shared.Reading,
    goal: shared.Goal,
    risk: shared.Risk,
    terms: shared.Terms,
) -> None:
    """Print the exact path's breakpoints, or one portfolio.

    --max-gross or --max-turnover alone picks from the path. With any other choice, or together,
    they are constraints.
    """
    import pandas as pd

    from l1port.cli.shared.orders import load_with_value, show_portfolio
    from l1port.report.path import tables as report
    from l1port.report.path.page import FILES, save_results
    from l1port.study.rules import generic_backend, parse_rule, solve_fixed
    from l1port.study.search.sparsify import errors_by_count

    text, terms = choice.rule(terms)
    rule = None if text is None else parse_rule(text)
    asked = [] if rule is None else [rule._replace(tau=0.0) if rule.validated else rule]
    generic = generic_backend(one_backend(backend, option), asked)
    if generic is not None and choice.min_position is not None:
        raise InputError("--min-position searches with the homotopy, and takes no --backend.")
    if value is not None and rule is None:
        raise InputError("--value is for orders, so it needs a choice of one portfolio.")
    check_folder(out, FILES)
    with progress("reading"):
        loaded = load_with_value(files or [], reading, goal, risk, terms, value)
    problem, source, _, validation, *_ = loaded
    notice(source)
    if risk.means and not (goal.frontier or risk.risk_aversion or terms.target is not None):
        notice(
            "The means go unused: this seeks the least risk. For the most return at a risk, or the "
            "best Sharpe ratio, use `l1port frontier`."
        )
    traced = portfolio = orders = errors = found = None
    tau = rule and rule.tau
    if rule is not None and rule.validated:
        if validation is None:
            raise InputError("--tau cv needs a FILE of returns, prices or scenarios.")
        with progress("validating"):
            found = l1port.cross_validate(**validation)
        notice(
            f"Out of sample the loss is least at tau = {found.tau:.6g}. The sparsest portfolio "
            f"within one standard error is at {found.sparsest_tau:.6g} (--tau cv:sparsest)."
        )
        problem, tau = found.path.problem, getattr(found, rule.validated)
        rule = parse_rule(f"tau:{tau!r}")
    if generic is not None:
        (portfolio,) = solve_fixed(problem, [tau], generic)
    else:
        traced = l1port.solve_path(problem, tau_min=0.0 if out else tau or 0.0)
        if rule is None:
            show(report.path_data(traced) if as_json else report.path_text(traced))
        else:
            portfolio = choice.pick(traced, rule)
    if portfolio is not None:
        orders = show_portfolio(portfolio, loaded, as_json)
    if out is not None:
        with progress("writing the report"):
            if traced is not None and (problem.wording.formulation == "tracking" or risk.benchmark):
                columns = ["assets", "tracking_error"]
                errors = pd.DataFrame(errors_by_count(problem), columns=columns)
            means = None
            if validation is not None and goal.hedge is None:
                means = validation["returns"][list(problem.assets)].mean().to_numpy()
            save_results(out, source, traced, portfolio, orders, errors, found, means)
        notice(f"Wrote {out / 'report.html'}")
