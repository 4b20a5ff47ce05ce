"""`l1port bench`."""

import shlex
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument

from l1port.cli.shared import options as shared
from l1port.cli.shared.native import parse_options
from l1port.cli.shared.options import takes
from l1port.cli.shared.output import check_folder, notice, notice_lines, show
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


def bench(
    files: Annotated[
        list[Path] | None, Argument(help="Returns or prices to cut real windows from.")
    ] = None,
    *,
    suite: Annotated[str, takes("smoke|paper|scaling|hard", "The problems to run.")] = "smoke",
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
) -> None:
    """Run a suite of problems on every backend, and write a report."""
    from l1port.backends.registry import split_names
    from l1port.bench import suites
    from l1port.bench.baseline import changes_since, read_baseline
    from l1port.bench.first_solve import first_solves
    from l1port.bench.run import run_bench
    from l1port.bench.summary import fastest_peers, is_sound, to_frame
    from l1port.cli.shared.inputs import load_each
    from l1port.report.bench.page import FILES, bench_text, save_bench

    budget = (0.03 if suite == "smoke" else 0.5) if time_budget is None else time_budget
    names = None if backends is None else split_names(backends)
    options = parse_options(option)
    shown: set[tuple[str, str]] = set()
    check_folder(out, FILES)
    chosen = suites.only(suites.cases(suite, load_each(files or [], reading.options())), only or [])
    earlier = None if baseline is None else read_baseline(baseline, out, chosen)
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
    first = first_solves(run, out, repeats=1 if suite == "smoke" else 3)
    changes = None if earlier is None else changes_since(earlier, run.rows)
    given = {
        "suite": suite,
        "backends": backends,
        "time-budget": time_budget,
        "time-limit": time_limit,
        "baseline": baseline and baseline.name,
        **{name: value for name, value in vars(reading).items() if not isinstance(value, list)},
    }
    pairs = [(name, value) for name, value in given.items() if value not in (None, "auto")]
    lists = {"option": option, "only": only, "columns": reading.columns, "exclude": reading.exclude}
    pairs += [(name, text) for name, texts in lists.items() for text in texts or []]
    flags = [word for name, value in pairs for word in (f"--{name}", str(value))]
    words = ["l1port", "bench", *(file.name for file in files or []), *flags, "--out", out.name]
    save_bench(run, out, shlex.join(words), first, changes)
    frame = to_frame(run.rows)
    ok = is_sound(frame) and not (changes and changes.regressed)
    show(
        {
            "format": "l1port-bench",
            "version": 1,
            "ok": ok,
            "rows": frame.to_dict("records"),
            "fastest_peers": fastest_peers(frame).drop(columns="apparent").to_dict("records"),
            "first_solves": [solve._asdict() for solve in first],
            "baseline": changes and changes.to_dict(),
        }
        if as_json
        else bench_text(run, first, changes)
    )
    resumed = f", with {counted(run.resumed, 'row')} from an earlier run" * bool(run.resumed)
    notice(f"Wrote {out / 'report.html'}{resumed}")
    if not ok:
        raise typer.Exit(1)
