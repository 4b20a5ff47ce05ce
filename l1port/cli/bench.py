"""`l1port bench`."""

import shlex
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from l1port.cli.frame import notice, notice_lines, show
from l1port.cli.native import parse_options
from l1port.cli.options import Backends, Jobs, Json, Native, Reading, Scheduler, TimeLimit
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
    notice(
        f"[{done}/{total}] {row['problem']}, {setting}, {row['backend']}: {row['verdict']} "
        f"{seconds(row.get('time'))}"
    )
    _show_fault(shown, row)


def bench(
    files: Annotated[
        list[Path] | None, Argument(help="Returns or prices to cut real windows from.")
    ] = None,
    *,
    suite: Annotated[
        str, Option(metavar="smoke|paper|scaling|hard", help="The problems to run.")
    ] = "smoke",
    out: Annotated[
        Path, Option(metavar="DIR", help="Rows and the report go here; a run resumes from it.")
    ],
    backends: Backends = None,
    option: Native = None,
    time_budget: Annotated[
        float | None, Option(metavar="SECONDS", help="Timed repeats per row (0.5; for smoke 0.03).")
    ] = None,
    time_limit: TimeLimit = 60.0,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    as_json: Json = False,
    reading: Reading,
) -> None:
    """Run a suite of problems on every backend, and write a report."""
    from l1port.backends.registry import split_names
    from l1port.data.problems import load_each
    from l1port.harness.bench.run import run_bench
    from l1port.harness.bench.suites import cases
    from l1port.harness.bench.summary import is_sound, to_frame
    from l1port.report.bench import bench_text, save_bench

    budget = (0.03 if suite == "smoke" else 0.5) if time_budget is None else time_budget
    names = None if backends is None else split_names(backends)
    options = parse_options(option)
    shown: set[tuple[str, str]] = set()
    chosen = cases(suite, load_each(files or [], vars(reading)))
    run = run_bench(
        chosen,
        out,
        names,
        options=options,
        time_budget=budget,
        time_limit=time_limit,
        jobs=jobs,
        scheduler=scheduler,
        progress=partial(_progress, shown),
    )
    for row in run.rows:  # those of an earlier run too
        _show_fault(shown, row)
    given = {
        "suite": suite,
        "backends": backends,
        "time-budget": time_budget,
        "time-limit": time_limit,
        **vars(reading),
    }
    flags = [
        word
        for name, value in given.items()
        if value not in (None, "auto")
        for word in (f"--{name}", str(value))
    ]
    flags += [word for text in option or [] for word in ("--option", text)]
    save_bench(
        run,
        out,
        shlex.join(
            ["l1port", "bench", *(file.name for file in files or []), *flags, "--out", out.name]
        ),
    )
    frame = to_frame(run.rows)
    show(
        {
            "format": "l1port-bench",
            "version": 1,
            "ok": is_sound(frame),
            "rows": frame.to_dict("records"),
        }
        if as_json
        else bench_text(run)
    )
    notice(
        f"Wrote {out / 'report.html'}"
        + f", with {counted(run.resumed, 'row')} from an earlier run" * bool(run.resumed)
    )
    if not is_sound(frame):
        raise typer.Exit(1)
