import json
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from l1port.cli import app
from l1port.cli.shared.native import parse_options
from tests.own_code import MINE, own_folder, write
from tests.support import needs

COMMANDS = {
    "compare": "compare r.csv --time-budget 0 --taus 3",
    "path": "path r.csv --tau 0.01",
    "backtest": "backtest r.csv --train 20 --hold 5 --rule tau:0.01",
    "bench": "bench --time-budget 0.001 --out out",
}
CLASHING = "--option mine.backend=x --option mine.py:Mine.problem=y --option mine.taus=z"


def run(line, code=0):
    result = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


@pytest.fixture(autouse=True)
def _folder(tmp_path, returns):
    with own_folder(tmp_path):
        returns.to_csv("r.csv")
        yield


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("500", 500),
        ("1e3", 1000),
        ("1.0", 1.0),
        ("1e-9", 1e-9),
        ("1e30", 1e30),
        ("-inf", float("-inf")),
        ("False", False),
        ("none", None),
        ("a.b=c,d", "a.b=c,d"),
        ('"7"', "7"),
    ],
)
def test_values(text, value):
    found = parse_options([f"v1.2/mine.py:Mine.x={text}"])["v1.2/mine.py:Mine"]["x"]
    assert (found, type(found)) == (value, type(value))


@pytest.mark.slow
@pytest.mark.parametrize("command", ["compare", "path", "backtest", "backtest --jobs 2"])
def test_a_loose_file_runs_with_options_of_any_name(command):
    name, _, flags = command.partition(" ")
    write("mine.py", MINE.replace('("a", "b", "c"), ', "").replace('"z")):', '"z"),):'))
    line = f"{COMMANDS[name]} {flags} --backends mine.py:Mine"
    assert "Error" not in run(f"{line} {CLASHING}").output
    assert "some options were lost" in run(line, 1).output


@needs("piqp")
def test_piqp_takes_its_option_named_backend():
    line = f"{COMMANDS['compare']} --backends cvxpy:piqp --option cvxpy:piqp.backend=dense --json"
    assert json.loads(run(line).stdout)["settings"]["options"] == {
        "cvxpy:piqp": {"backend": "dense"}
    }


def test_a_native_option_reaches_the_solver():
    line = f"{COMMANDS['path']} --backend osqp --option osqp.max_iter="
    assert "maximum iterations" in run(f"{line}1", 1).stderr
    assert "Error" not in run(f"{line}1e5").stderr


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("mine.py:Mine --option scale=2", "BACKEND.NAME=VALUE"),
        ("mine.py:Mine --option mine.py:Mine=2", "BACKEND.NAME=VALUE"),
        ("mine.py:Mine --option mine.scale=", "BACKEND.NAME=VALUE"),
        ("mine.py:Mine --option osqp.max_iter=5", "osqp, which is not run"),
        ("mine.py:Mine --option mine.sacle=2", "unexpected keyword argument 'sacle'"),
        ("mine.py:Mine --option mine.scale=-1", "scale must be positive"),
        ("mine.py:ready --option mine.scale=2", "already built"),
        ("mine.py:Mien", "Candidates: mine.py:Mine"),
        ("bad.py:Mine", "line 1, in <module>\n    import absent\n"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(command, flags, words):
    write("bad.py", "import absent")
    result = run(f"{COMMANDS[command]} --backends {flags}", 2)
    assert (words in result.stderr, result.stdout, Path("out").exists()) == (True, "", False)


def test_path_takes_one_backend():
    assert "one backend" in run(f"{COMMANDS['path']} --backends osqp,cvxpy", 2).stderr


@pytest.mark.parametrize("command", ["path", "backtest", "backtest --jobs 2", "bench"])
@pytest.mark.slow
def test_a_backend_that_raises_shows_its_own_traceback(command):
    name, _, flags = command.partition(" ")
    line = f"{COMMANDS[name]} {flags} --backends mine.py:Raises --json"
    result = run(line, 0 if name == "bench" else 1)
    frames = [text.split(", in ")[-1] for text in result.stderr.splitlines() if "File " in text]
    assert frames == ["solve", "step"]
    assert "no \\x1b[31mluck\nat all" in result.stderr
    assert "\x1b" not in result.stderr
    if name == "bench":
        notes = {row["note"] for row in json.loads(result.stdout)["rows"]} - {""}
        assert [note.endswith("luck at all") for note in notes] == [True]
        assert "in step" in run(line).stderr  # from the saved rows


@pytest.mark.slow
def test_bench_runs_a_loose_file_and_reports_its_options():
    result = run(f"{COMMANDS['bench']} --backends mine.py:Mine {CLASHING} --jobs 2 --json")
    assert {(row["backend"], row["verdict"]) for row in json.loads(result.stdout)["rows"]} == {
        ("homotopy", "agrees"),
        ("mine", "agrees"),
    }
    assert CLASHING in Path("out/report.html").read_text()


@pytest.mark.slow
def test_the_console_script_finds_a_module_here_and_keeps_its_chatter_out_of_the_results():
    write("mine.py", f"{MINE}\nprint('chatter')")
    # -P leaves the current directory off the path, as a console script does.
    command = [sys.executable, "-P", "-m", "l1port", *COMMANDS["compare"].split(), "--json"]
    done = subprocess.run(
        [*command, "--backends", "mine:Mine"], capture_output=True, text=True, timeout=300
    )
    assert (done.returncode, "chatter" in done.stderr) == (0, True)
    assert [row["backend"] for row in json.loads(done.stdout)["backends"]] == ["homotopy", "mine"]
