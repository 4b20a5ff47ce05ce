"""`l1port bench`."""

import contextlib
import shlex
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument

import l1port
from l1port.cli.shared import options as shared
from l1port.cli.shared.native import parse_options
from l1port.cli.shared.options import takes
from l1port.cli.shared.output import check_folder, notice, notice_lines, show
from l1port.model.errors import InputError
from l1port.report.text import counted, seconds


def _show_fault(shown: set[tuple[str, str]], row: dict[str, Any]) -> None:
    """A backend's traceback, the first time that it fails in this way."""
    fault = row["backend"], row.get("traceback", "")
    if fault[1] and fault not in shown:
        shown.add(fault)
        notice(f"{row['backend']} raised an error on {row['problem']}:")
        notice_lines(row["traceback"])


def _progress(shown: set[tuple[str, str]], row: dict[str, Any], done: int, total: int) -> None:
    setting = f"{counted(row['taus'], 'tau')} at {row['accuracy']:g}"
    doubt = f" (doubtful: {row['doubt']})" if row.get("doubt") else ""
    notice(
        f"[{done}/{total}] {row['problem']}, {setting}, {row['backend']}: {row['verdict']} "
        f"{seconds(row.get('time'))}{doubt}"
    )
    _show_fault(shown, row)


def _numbers(text: str | None, kind: Callable[[str], Any], flag: str, example: str) -> list[Any]:
    try:
        return [] if text is None else [kind(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"{flag} takes a list such as {example}, not {text!r}.") from None


def _command(files: list[Path], given: dict[str, Any]) -> str:
    """For the report, which may be published: files go by their names alone."""
    words = ["l1port", "bench", *(file.name for file in files)]
    for name, value in given.items():
        for one in value if isinstance(value, list) else [value]:
            if one not in (None, "auto", "drop-assets"):
                text = one.name if isinstance(one, Path) else str(one)
                flag = "--" + name.replace("_", "-")
                words += [flag] if one is True else [flag, text]
    return shlex.join(words)


def bench(
    files: Annotated[
        list[Path] | None,
        Argument(
            help="Saved problems, or returns or prices. Alone or with --suite, returns add real "
            "windows to the suite; with any option that states a problem, they are that problem."
        ),
    ] = None,
    *,
    problems: Annotated[
        list[str] | None,
        takes("FILE.py:NAME", "A mapping from names to problems, or a function that returns one."),
    ] = None,
    suite: Annotated[
        str | None,
        takes("smoke|paper|scaling|hard", "Built-in problems; smoke, if you give none yourself."),
    ] = None,
    grid: Annotated[str | None, takes("N,M", "Numbers of taus (100, or the suite's).")] = None,
    accuracy: Annotated[
        str | None, takes("X,Y", "Errors in the weights to ask for (1e-6, or the suite's).")
    ] = None,
    out: Annotated[Path, takes("DIR", "Rows and the report go here; a run resumes from it.")],
    only: Annotated[
        list[str] | None,
        takes("TEXT", "Run only the problems with this in their name; repeatable."),
    ] = None,
    baseline: Annotated[
        Path | None, takes("DIR", "An earlier run's --out: show what got slower or less accurate.")
    ] = None,
    backends: shared.Backends = None,
    option: shared.Native = None,
    time_budget: Annotated[
        float | None, takes("SECONDS", "Timed repeats per row (0.5; for smoke 0.03).")
    ] = None,
    time_limit: shared.TimeLimit = 60.0,
    jobs: shared.Jobs = 1,
    scheduler: shared.Scheduler = None,
    as_json: shared.Json = False,
    reading: shared.Reading,
    goal: shared.Goal,
    risk: shared.Risk,
    terms: shared.Terms,
) -> None:
    """Judge and time backends on your own problems or on a suite, and write a report."""
    from l1port.bench import cases, suites
    from l1port.bench.benchmark import COMMAND, checked_settings
    from l1port.bench.summary import fastest_peers
    from l1port.cli.shared.bench_inputs import own_problems
    from l1port.report.bench.page import FILES

    files, shown = files or [], set[tuple[str, str]]()
    grids = _numbers(grid, int, "--grid", "1,100")
    accuracies = _numbers(accuracy, float, "--accuracy", "1e-2,1e-6")
    options = parse_options(option)
    check_folder(out, FILES)
    given: dict[str, Any] = {"problems": problems, "suite": suite, "grid": grid}
    given |= {"accuracy": accuracy, "backends": backends, "option": option, "only": only}
    given |= {"time_budget": time_budget, "time_limit": time_limit, "baseline": baseline}
    given |= vars(reading) | vars(goal) | vars(risk) | vars(terms) | {"out": out}
    command = COMMAND.set(_command(files, given))
    is_own = suite is None and bool(problems or grid or accuracy)
    with contextlib.redirect_stdout(sys.stderr):  # stdout is for results
        chosen, tables = own_problems(files, problems or [], is_own, reading, goal, risk, terms)
        suite = suite or (None if chosen else "smoke")
        for case in suites.cases(suite, tables) if suite else []:
            counts, levels = zip(*case.settings, strict=True)
            asked = checked_settings(grids or counts, accuracies or levels)
            chosen[case.name] = case._replace(settings=asked) if grids or accuracies else case
        result = l1port.benchmark(
            cases.only(chosen, only or []),
            backends,
            grids=grids or 100,
            accuracies=accuracies or 1e-6,
            out=out,
            baseline=baseline,
            options=options,
            time_budget=(0.03 if suite == "smoke" else 0.5) if time_budget is None else time_budget,
            time_limit=time_limit,
            jobs=jobs,
            scheduler=scheduler,
            progress=partial(_progress, shown),
        )
    COMMAND.reset(command)
    for row in result.run.rows:  # those of an earlier run too
        _show_fault(shown, row)
    frame, resumed = result.to_frame(), result.run.resumed
    show(
        {
            "format": "l1port-bench",
            "version": 1,
            "ok": result.ok,
            "rows": frame.to_dict("records"),
            "fastest_peers": fastest_peers(frame).drop(columns="apparent").to_dict("records"),
            "first_solves": [solve._asdict() for solve in result.first_solves],
            "baseline": result.changes and result.changes.to_dict(),
        }
        if as_json
        else repr(result)
    )
    earlier = f", with {counted(resumed, 'row')} from an earlier run" if resumed else ""
    notice(f"Wrote {out / 'report.html'}{earlier}")
    if not result.ok:
        raise typer.Exit(1)
