"""`l1port bench`."""

import shlex
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from l1port.cli.frame import notice, show
from l1port.cli.options import Backends, Jobs, Json, Reading, Scheduler, TimeLimit
from l1port.report.text import counted, seconds


def _progress(row: dict[str, Any], done: int, total: int) -> None:
    setting = f"{counted(row['taus'], 'tau')} at {row['accuracy']:g}"
    notice(
        f"[{done}/{total}] {row['problem']}, {setting}, {row['backend']}: {row['verdict']} "
        f"{seconds(row.get('time'))}"
    )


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
    from l1port.data.problems import load_each
    from l1port.harness.bench.run import run_bench
    from l1port.harness.bench.suites import cases
    from l1port.harness.bench.summary import is_sound, to_frame
    from l1port.report.bench import bench_text, save_bench

    budget = (0.03 if suite == "smoke" else 0.5) if time_budget is None else time_budget
    names = None if backends is None else [name for name in backends.split(",") if name.strip()]
    chosen = cases(suite, load_each(files or [], vars(reading)))
    run = run_bench(
        chosen,
        out,
        names,
        time_budget=budget,
        time_limit=time_limit,
        jobs=jobs,
        scheduler=scheduler,
        progress=_progress,
    )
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
