"""Selection rules, written as text."""

from __future__ import annotations

import logging
import re
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from operator import methodcaller
from typing import Any, NamedTuple

import numpy as np

from l1port.backends.registry import canonical_name, resolve
from l1port.backends.solving import solve
from l1port.backends.vetting.hearing import GOOD, UNDECIDED, hearings
from l1port.backends.vetting.slips import likely_slip
from l1port.homotopy.solver import solve_path
from l1port.model.answers.caps import Caps, pick_within
from l1port.model.answers.path import RULES, Path
from l1port.model.answers.portfolio import Portfolio
from l1port.model.answers.solution import INFEASIBLE
from l1port.model.arrays import one_tau, positive
from l1port.model.checking.certificate import Conditions
from l1port.model.errors import InputError, SolverError
from l1port.model.posing.problem import Problem
from l1port.study.search.sparsify import sparsify
from l1port.types import BackendLike

# A generic solver has no exact zeros: its trades below this share of the weights' size are none.
ZERO = 1e-7
ROUGH = 1e-4  # and it may miss the optimum by this share of their scale
VALIDATED = {"cv": "tau", "cv:sparsest": "sparsest_tau"}  # the attribute that has each one's tau
BENCHMARK = "equal-weight"
FORMS = (
    "long-only, assets:K, LOW-HIGH:best-fit, LOW-HIGH:sparsest, trades:K, sparsify:K, "
    "sparsify-trades:K, shorts:K, gross:X, turnover:X, cost:X, risk:X, tau:X, cv or cv:sparsest"
)


class Rule(NamedTuple):
    pick: Callable[[Path], Portfolio]
    tau: float | None = None  # a rule that is one fixed tau needs no path
    caps: Caps | None = None
    most: dict[str, int] | None = None  # what to ask of `sparsify` instead
    fewer: range = range(0)  # counts of assets to search at before that one
    validated: str = ""  # from VALIDATED, for a rule that needs the returns and not only a path


def _search(count: dict[str, Any], path: Path) -> Portfolio:
    return sparsify(path.problem, **count)


def _capped(**caps: float) -> Rule:
    return Rule(partial(pick_within, caps=caps), caps=caps)


def parse_rule(text: str) -> Rule:
    kind, _, value = text.strip().lower().partition(":")
    if validated := VALIDATED.get(text.strip().lower()):
        return Rule(methodcaller("at", 0.0), validated=validated)
    if kind == "long-only" and not value:
        return _capped(shorts=0)
    span = re.fullmatch(r"(\d+)-(\d+)", kind)
    if span and int(span[1]) <= int(span[2]) and value in ("", *RULES):
        low, high = int(span[1]), int(span[2])
        pick = methodcaller("between", low, high, value or "best-fit")
        fewer = range(low, high if value == "sparsest" else low)
        return Rule(pick, most={"assets": high}, fewer=fewer)
    if kind in ("sparsify", "sparsify-trades") and (
        found := re.fullmatch(r"(\d+)(@[1-9]\d*)?", value)
    ):
        count = {"trades" if "-" in kind else "assets": int(found[1])}
        effort = {"effort": int(found[2][1:])} if found[2] else {}
        return Rule(partial(_search, count | effort), most=count)
    if re.fullmatch(r"\d+", value):
        if kind == "shorts":
            return _capped(shorts=int(value))
        if kind in ("assets", "trades"):
            return Rule(methodcaller(f"with_{kind}", int(value)), most={kind: int(value)})
    try:
        level = float(value if kind in ("gross", "turnover", "cost", "risk", "tau") else "")
    except ValueError:
        raise InputError(f"Cannot read the rule {text!r}. Write {FORMS}.") from None
    if kind == "tau":
        return Rule(methodcaller("at", one_tau(level)), level)
    check = positive if kind == "gross" else one_tau
    return _capped(**{kind: check(level, f"The limit on {kind}{' exposure' * (kind == 'gross')}")})


def _start(path: Path) -> Portfolio:
    return path.at(path.taus[0])


def limits_trading(rule: Rule) -> bool:
    return bool({*(rule.caps or ()), *(rule.most or ())} & {"turnover", "cost", "trades"})


def first_purchase(rule: Rule) -> Rule:
    """With no book to trade from, a limit on trading means the cheapest portfolio."""
    return Rule(_start) if limits_trading(rule) else rule


def parse_rules(rules: str | Iterable[str] | Mapping[str, Any]) -> dict[str, Rule]:
    """By name. A mapping names its rules, which may then be functions of a path too."""
    given: Any = rules if isinstance(rules, Iterable) and not isinstance(rules, str) else [rules]
    parsed = {}
    for name, rule in given.items() if isinstance(given, Mapping) else ((r, r) for r in given):
        if not isinstance(name, str) or not (isinstance(rule, str) or callable(rule)):
            raise InputError(
                f"Cannot read the rule {rule!r}. Write {FORMS}, or map a name to a function."
            )
        if name == BENCHMARK != rule:
            raise InputError(f"{BENCHMARK} is the benchmark's name; give the rule another.")
        if name != BENCHMARK:
            parsed[name] = parse_rule(rule) if isinstance(rule, str) else Rule(rule)
    if not parsed:
        raise InputError(f"Give at least one rule beside {BENCHMARK}: {FORMS}.")
    return parsed


def generic_backend(backend: BackendLike, rules: Iterable[Rule]) -> BackendLike | None:
    """The backend for the fixed-tau rules, or None where the exact path serves them too."""
    if isinstance(backend, str) and canonical_name(backend) == "homotopy":
        return None
    if all(rule.tau is None for rule in rules):
        raise InputError(
            "Only a fixed tau runs on another backend; every other rule needs the exact path."
        )
    return backend


def solve_fixed(problem: Problem, taus: list[Any], backend: BackendLike) -> list[Portfolio]:
    """A backend's portfolios, judged as in `compare`, though to a rougher tolerance."""
    answer, name, portfolios = solve(problem, taus, backend), resolve(backend).name, []
    if INFEASIBLE in answer.status:
        solve_path(problem, tau_min=max(taus))  # which names the conflict, if there is one
    heard = list(hearings(problem, {"theirs": answer}, "theirs", None, ROUGH))
    for hearing, tau, w, status in zip(
        heard, answer.taus.tolist(), answer.weights, answer.native_status, strict=True
    ):
        if (verdict := hearing.verdict("theirs")) == UNDECIDED:
            message = "At tau = %g, %s and the homotopy differ, and nothing shows which is wrong."
            logging.getLogger("l1port").warning(message, tau, name)
        elif verdict not in GOOD:
            slip = likely_slip(problem, answer, min(each.tolerance for each in heard))
            raise SolverError(
                f"{name} found no optimum at tau = {tau:g}; its own status is "
                f"{status!r}.{f' Its weights {slip}' * bool(slip)}"
            )
        noise = ZERO * Conditions(problem).scales.weight(w[None])[0]
        for level in (0.0, problem.holdings):
            w = np.where(abs(w - level) <= noise, level, w)
        portfolios.append(Portfolio(problem, tau, w))
    return portfolios
