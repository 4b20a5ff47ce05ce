"""What a comparison shows, in words, and what to do about it."""

from __future__ import annotations

import math

from l1port.backends.vetting.exact import EXACT
from l1port.backends.vetting.hearing import (
    EQUIVALENT,
    FAILED,
    INACCURATE,
    REFERENCE_WRONG,
    UNDECIDED,
)
from l1port.harness.comparison import Comparison
from l1port.harness.judging.verdicts import largest_difference
from l1port.model.answers.portfolio import figures
from l1port.model.answers.solution import ITERATION_LIMIT, TIME_LIMIT
from l1port.report.text import counted, ratio


def _tolerance(c: Comparison) -> str:
    least, most = c.settings["tolerance"], max(f.tolerance for f in c.details.findings[c.reference])
    larger = f" (to {most:.3g} where the weights are larger)" if most > 1.01 * least else ""
    return f"{least:.3g}{larger}"


def _advice_on_speed(c: Comparison) -> str:
    if c.details.findings.remark or len(c.timings) < 2:  # such a tolerance recommends nobody
        return ""
    fastest, second = sorted(c.timings, key=lambda name: c.timings[name].total)[:2]
    lead = ratio(c.timings[second].total / c.timings[fastest].total)
    advice = f" Use {fastest}: it is {lead} times as fast as the next, {second}."
    why = c.details.doubts
    if doubts := [f"{name}: {why[name]}" for name in (fastest, second) if name in why]:
        advice += (
            f" That figure is doubtful ({'; '.join(doubts)}): time it again with a larger time "
            "budget on an idle machine."
        )
    return advice


def _agreement(c: Comparison) -> str:
    ties = sum(EQUIVALENT in at_tau for at_tau in zip(*c.verdicts.values(), strict=True))
    aside = f", apart from {ties} where the optimum is not unique and they found equally good ones"
    who = f"All {len(c.verdicts)} backends that ran" if c.timings else " and ".join(c.verdicts)
    agreed = f"{who} agree to {_tolerance(c)} at {counted(len(c.taus), 'tau')}"
    return f"{agreed}{aside if ties else ''}.{_advice_on_speed(c)}"


def _fault_of_reference(c: Comparison) -> str:
    own, name = c.verdicts[c.reference], c.reference
    advice = "choose another reference"
    if name in c.skipped:
        return f"The reference, {name}, cannot take this problem: {advice}."
    if name == EXACT:
        advice = "please report it, with the saved problem"
    if wrong := own.count(REFERENCE_WRONG):
        return (
            f"The reference, {name}, is wrong at {wrong} of {counted(len(own), 'tau')}: do not use "
            f"those weights, and {advice}."
        )
    if lost := own.count(FAILED):
        return f"The reference, {name}, failed at {lost} of {counted(len(own), 'tau')}: {advice}."
    return ""


def _counts(c: Comparison, *verdicts: str) -> dict[str, str]:
    """For each backend with any of these verdicts, its name and how often."""
    return {
        name: f"{name} ({times} of {counted(len(row), 'tau')})"
        for name, row in c.verdicts.items()
        if (times := sum(verdict in verdicts for verdict in row))
    }


def _remedy(c: Comparison, name: str) -> str:
    """What may help a backend that is inaccurate or failed. One that raised needs mending."""
    status = c.solutions[name].status
    if TIME_LIMIT in status:
        return "a longer time limit"
    if ITERATION_LIMIT in status:
        return "more iterations"
    unexplained = INACCURATE in c.verdicts[name] and name not in c.slips
    return "a tighter accuracy" if unexplained else ""


def conclusion(c: Comparison) -> str:
    if c.ok:
        return _agreement(c)
    if fault := _fault_of_reference(c):
        return fault
    if len(c.verdicts) < 2:
        return "Nothing was compared: add a backend that can take this problem."
    sentences = []
    if blamed := _counts(c, INACCURATE, FAILED):
        remedies = " or ".join(dict.fromkeys(filter(None, (_remedy(c, name) for name in blamed))))
        sentences.append(
            f"Do not rely on {', '.join(blamed.values())}: keep to {c.reference}, whose weights "
            f"are certified{f', or try {remedies}' if remedies else ''}."
        )
    if unsure := _counts(c, UNDECIDED):
        other = EXACT if c.reference in unsure else c.reference
        sentences.append(
            f"Undecided: {', '.join(unsure.values())}. The weights differ from those of {other}, "
            "yet both are certified and neither has a clearly better objective: the problem "
            "hardly fixes its weights there."
        )
    return " ".join(sentences)


def notes(c: Comparison) -> list[str]:
    lines = [f"{name} was skipped: {reason}" for name, reason in c.skipped.items()]
    for name, found in c.details.findings.items():
        lost = [finding for finding in found if finding.verdict == FAILED]
        if lost and name not in c.skipped:
            off = largest_difference(lost)
            iterates = f". Its last iterates are up to {off:.1e} off." if off >= 0 else ""
            lines.append(f"{name} failed: {lost[0].native_status}{iterates}")
    lines += [f"The weights of {name} {words}" for name, words in c.slips.items()]
    return lines + [line for line in (c.details.findings.remark, _risk_and_return(c)) if line]


def _risk_and_return(c: Comparison) -> str:
    """What the reference's portfolios are, for a problem from a risk model."""
    outlook, order = c.problem.outlook, c.taus.argsort()
    if outlook is None or c.reference not in c.solutions:
        return ""
    found = figures(c.problem, c.solutions[c.reference].weights[order[[-1, 0]]])
    words = {"risk": "tracking error" if outlook.benchmark.any() else "risk"}
    words["expected_return"] = "expected return"
    spans = [
        f"the {word} is {' to '.join(dict.fromkeys(f'{x:.4g}' for x in found[name]))}"
        for name, word in words.items()
        if name in found
    ]
    known = all(map(math.isfinite, found["risk"]))
    return f"From the largest tau to the least, {' and '.join(spans)} per period." if known else ""


def tracebacks(c: Comparison) -> list[str]:
    return [f"{name} raised:\n{trace}" for name, trace in c.details.tracebacks.items()]
