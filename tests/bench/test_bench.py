import json
import os
import subprocess
import sys
from functools import partial

import pandas as pd
import pytest

import l1port
from l1port.bench import summary
from l1port.bench.cases import Case
from l1port.bench.lineup import line_up
from l1port.bench.run import run_bench
from l1port.bench.suites import cases
from l1port.harness.synthetic import factor_market
from l1port.report.bench.headline import conclusion
from tests.own_code import MINE, own_folder, write
from tests.support import french, python, write_plug_in

FAULTY = """
import os, time
import l1port

class Hangs:
    name = "hangs"
    def solve(self, problem, taus):
        time.sleep(600)

class Crashes:
    name = "crashes"
    def solve(self, problem, taus):
        os._exit(9)

class Lies:
    name = "lies"
    def solve(self, problem, taus):
        os.write(1, b"chatter")
        return l1port.Solution(taus, 1.1 * l1port.solve(problem, taus).weights)

class Waits:
    '''Blocks on the larger problem for as long as the gate's file exists.'''
    name = "waits"
    def solve(self, problem, taus):
        while len(problem.assets) > 12 and os.path.exists(os.environ["GATE"]):
            time.sleep(0.05)
        return l1port.solve(problem, taus)
"""
CALM = """
import runpy
from l1port.harness.timing import load
from l1port.harness.timing import race as timing
load._TICKS = timing._WIDE = float("inf")
runpy.run_module("l1port", run_name="__main__")
"""
SMOKE = cases("smoke", {})


def verdicts(run):
    return [(row["key"], row["verdict"], row["good"], row["certified"]) for row in run.rows]


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    return run_bench(
        SMOKE, tmp_path_factory.mktemp("local"), ["osqp", "small-eps"], time_budget=0.01, jobs=2
    )


def test_rows_hold_what_the_report_needs(local):
    frame = summary.to_frame(local.rows)
    assert (len(frame), set(frame.verdict), local.resumed) == (12, {"agrees"}, 0)
    assert (frame.certified == frame.taus).all()
    assert (frame.ratio[frame.backend == "homotopy"] == 1).all()
    assert frame.memory_mb.notna().all() == (sys.platform == "linux")
    assert {row["hardware"]["threads"] for row in local.rows} == {1}


@pytest.mark.slow
def test_dask_gives_the_same_verdicts(local, dask_scheduler, tmp_path):
    remote = run_bench(
        SMOKE, tmp_path, ["osqp", "small-eps"], time_budget=0.01, scheduler=dask_scheduler
    )
    assert verdicts(remote) == verdicts(local)


@pytest.mark.slow
def test_a_hang_or_a_crash_costs_one_row(tmp_path, monkeypatch):
    write_plug_in(tmp_path, FAULTY, hangs="Hangs", crashes="Crashes", lies="Lies")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("l1port.backends.registry._registered", {})
    monkeypatch.delitem(sys.modules, "sample_plug_in", raising=False)
    run = run_bench(
        SMOKE[1:], tmp_path, ["hangs", "crashes", "lies", "osqp"], time_budget=0.01, time_limit=2
    )
    rows = {row["backend"]: row for row in run.rows}
    assert [row["verdict"] for row in run.rows] == [
        "agrees",
        "failed",
        "failed",
        "inaccurate",
        "agrees",
    ]
    assert "time limit" in rows["hangs"]["note"]
    assert "exit code 9" in rows["crashes"]["note"]
    assert rows["lies"]["untrue"] == 10


@pytest.mark.slow
def test_a_killed_run_resumes_with_nothing_lost_or_done_twice(tmp_path):
    write_plug_in(tmp_path, FAULTY, waits="Waits")
    gate, out = tmp_path / "gate", tmp_path / "out"
    gate.touch()
    arguments = ["-c", CALM, "bench", "--backends", "waits", "--out", str(out), "--json"]
    environment = {"PYTHONPATH": str(tmp_path), "GATE": str(gate)}
    with subprocess.Popen(
        [sys.executable, *arguments],
        env=os.environ | environment,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        assert any(line.startswith("[6/8]") for line in process.stderr)
        process.kill()
    saved = {
        file: (file.stat().st_mtime_ns, file.read_bytes()) for file in (out / "rows").iterdir()
    }
    gate.unlink()
    done = python(*arguments, **environment)
    assert (len(saved), done.returncode) == (6, 0)
    assert [line[:5] for line in done.stderr.splitlines() if line[0] == "["] == ["[1/2]", "[2/2]"]
    assert all(
        (file.stat().st_mtime_ns, file.read_bytes()) == before for file, before in saved.items()
    )
    assert [row["verdict"] for row in json.loads(done.stdout)["rows"]] == ["agrees"] * 8
    page = (out / "report.html").read_text()
    assert (
        page.index("certified at all")
        < page.index("Weights against tau")
        < page.index("Performance profile")
        < page.index("Limitations")
    )
    assert page.count("<img") == page.count('src="data:image/png') == 6
    assert len(pd.read_csv(out / "results.csv")) == 8


@pytest.mark.slow
def test_rows_are_keyed_by_content(tmp_path):
    def resumed(name, seed):
        chosen = cases("paper", {name: factor_market(20, 5, seed)})
        return run_bench(chosen, tmp_path, [], time_budget=0.001).resumed

    assert [resumed("a.csv", 0), resumed("b.csv", 0), resumed("a.csv", 1)] == [0, 2, 0]
    for file in (tmp_path / "rows").iterdir():
        file.write_text(json.dumps(json.loads(file.read_text()) | {"version": 2}))
    with pytest.raises(l1port.InputError, match="upgrade"):
        resumed("a.csv", 0)


@pytest.mark.slow
def test_a_backend_too_slow_for_one_tau_is_spared_the_long_grid(tmp_path):
    case = SMOKE[0]._replace(settings=((1, 1e-6), (10, 1e-6)))
    with own_folder(tmp_path):
        write("faulty.py", FAULTY)
        rows = run_bench([case], "out", ["faulty.py:Hangs"], time_budget=0.001, time_limit=1).rows
    assert [row["note"][:9] for row in rows] == ["", "No answer", "", "Not run: "]
    assert rows[0]["grid"] == pytest.approx([0.03 * rows[2]["grid"][0] / 1.05])


@pytest.mark.slow
def test_doubtful_damaged_and_foreign_rows_are_measured_again(tmp_path, caplog):
    def run():
        return run_bench(SMOKE[:1], tmp_path, ["osqp"], time_budget=0.001)

    rows = run().rows
    assert min(row["repeats"] for row in rows) >= 5
    foreign = {"hardware": rows[0]["hardware"] | {"processor": "Another"}}
    imported = {"hardware": rows[0]["hardware"] | {"blas": "another"}}
    flaws = [{"doubt": "busy machine"}, {"repeats": 2}, foreign, {"time": "1"}, imported, {}]
    for row, flaw in zip(rows, flaws, strict=True):
        (tmp_path / "rows" / f"{row['key']}.json").write_text(json.dumps(row | flaw))
    again = run()
    kept = [old["finished"] == new["finished"] for old, new in zip(rows, again.rows, strict=True)]
    assert (kept, again.resumed) == ([False] * 4 + [True] * 2, 2)
    assert "other hardware" in caplog.text
    assert "field time is not valid" in caplog.text


def test_a_plug_ins_version_and_code_are_part_of_its_key(tmp_path, monkeypatch):
    write_plug_in(tmp_path, FAULTY, lies="Lies")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("l1port.backends.registry._registered", {})
    monkeypatch.delitem(sys.modules, "sample_plug_in", raising=False)
    codes = [line_up(["lies"], {})["lies"].key()["code"]]
    for file in ("sample_plug_in-1.0.dist-info/METADATA", "sample_plug_in.py"):
        (tmp_path / file).write_text((tmp_path / file).read_text().replace("1.", "2."))
        codes.append(line_up(["lies"], {})["lies"].key()["code"])
    assert len(set(codes)) == 3


def test_the_paper_suite_takes_the_papers_windows():
    names = [case.name for case in cases("paper", {"ff48": french("ff48")})]
    assert (len(names), names[0], names[-1]) == (30, "ff48 to 1976-06-30", "ff48 to 2005-06-30")


def made_up(ratios):
    common = {
        "problem": "p",
        "group": "g",
        "accuracy": 1e-6,
        "verdict": "agrees",
        "claimed": 1,
        "untrue": 0,
    }
    return summary.to_frame(
        [
            common | {"backend": name, "taus": taus, "time": time, "ratio": time}
            for taus, ratio in ratios.items()
            for name, time in (("homotopy", 1.0), ("rival", ratio))
        ]
    )


def test_the_report_says_where_the_homotopy_loses_and_breaks_even():
    frame = made_up({1: 0.5, 10: 0.9, 100: 4.0, 1000: 30.0})
    assert "The homotopy loses on p (0.5)." in " ".join(conclusion(frame))
    assert summary.break_even(frame).from_taus.tolist() == [100]
    assert summary.profile(frame)["rival"].tolist() == [1, 1, 4, 30]
    assert summary.break_even(made_up({1: 0.5, 10: 0.9})).from_taus.isna().all()
    frame.loc[1, "verdict"] = "reference-wrong"
    assert not summary.is_sound(frame)
    assert "blamed" in conclusion(frame)[0]


@pytest.mark.slow
def test_options_and_a_loose_backends_code_are_part_of_a_rows_key(tmp_path):
    def run(**options):
        done = run_bench(
            SMOKE[1:], "out", ["mine.py:Mine"], options={"mine": options}, time_budget=0.001
        )
        return done.resumed, done.rows[1]["verdict"]

    with own_folder(tmp_path):
        assert [run(), run(scale=2), run()] == [(0, "agrees"), (1, "inaccurate"), (2, "agrees")]
        write("mine.py", MINE.replace("= 1.0\n", "= 1.5\n"))
        assert run() == (1, "inaccurate")


def scaled_book(size):
    m = l1port.markowitz(factor_market(20, 5, 0))
    return l1port.Problem(m.R, m.y * size, m.A, m.a * size)


def test_verdicts_and_errors_do_not_depend_on_the_size_of_the_book(tmp_path):
    chosen = [
        Case(f"{size:g}", "books", partial(scaled_book, size), ((4, 1e-6),))
        for size in (1.0, 1e-8, 1e9)
    ]
    backends, options = ["osqp", "mine.py:Mine"], {"mine": {"scale": 1.01}}
    with own_folder(tmp_path):
        rows = run_bench(chosen, "out", backends, options=options, time_budget=0.001).rows
    assert [row["verdict"] for row in rows] == ["agrees", "agrees", "inaccurate"] * 3
    assert [row["error"] for row in rows[2::3]] == pytest.approx([rows[2]["error"]] * 3)


def test_an_undecided_rival_blames_nobody():
    frame = made_up({10: 2.0})
    frame.loc[1, "verdict"] = "undecided"
    assert summary.is_sound(frame)
    assert summary.profile(frame)["rival"].tolist() == [float("inf")]
