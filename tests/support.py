"""Data and helpers that several test files use."""

import functools
import json
import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

import l1port

ROOT = Path(__file__).parent.parent
FF48_TABLE = "Equal Weighted Returns -- Monthly"
FILES = {"ff48": "48_Industry_Portfolios.CSV", "ff100": "100_Portfolios_10x10.csv"}
CASES = {
    file.stem: json.loads(file.read_text())
    for file in sorted((ROOT / "tests/cases").glob("*.json"))
}
SOLVABLE = [name for name, case in CASES.items() if "error" not in case]
GENERIC = ["osqp", "cvxpy:osqp", "cvxpy:clarabel"]
AWKWARD_NAMES = ["=1+1", "<b>x</b>", "[red]x", "a|b", "$\\frac$", "_x", "e\x1b[31m"]


def shared(name):
    file = ROOT.parent / "shared" / "data" / FILES.get(name, name)
    if not file.exists():
        pytest.skip(f"{file.name} belongs to others, and is not in ../shared/data")
    return file


@functools.cache
def french(name):
    return l1port.read_returns(shared(name), table=FF48_TABLE if name == "ff48" else None)


def paper_windows(name):
    returns = french(name)
    return [
        returns.loc[f"{year - 5}-07" : f"{year}-06"].dropna(axis=1) for year in range(1976, 2006)
    ]


def case_problem(name):
    case = CASES[name]
    return l1port.Problem(
        case["R"], case["y"], case.get("A"), case.get("a"), costs=case.get("costs")
    )


def needs(module):
    return pytest.mark.skipif(find_spec(module) is None, reason=f"{module} is not installed")


def python(*arguments, cwd=ROOT, **environment):
    """Run Python in a process of its own, and return it finished."""
    command = [sys.executable, *map(str, arguments)]
    variables = os.environ | {name: str(value) for name, value in environment.items()}
    return subprocess.run(
        command, cwd=cwd, env=variables, capture_output=True, text=True, timeout=300
    )


def quick_compare(*arguments, **options):
    return l1port.compare(*arguments, **{"time_budget": 0} | options)


class Altered:
    """The homotopy with a fault: `before` changes its input, and `after` its weights."""

    def __init__(self, name="altered", before=lambda p, taus: (p, taus), after=lambda W: W):
        self.name, self.before, self.after = name, before, after

    def solve(self, problem, taus):
        return l1port.Solution(taus, self.after(l1port.solve(*self.before(problem, taus)).weights))


def write_plug_in(folder, source, **backends):
    """Lay out a package as pip would install it, with an entry point per backend."""
    (folder / "sample_plug_in.py").write_text(source)
    info = folder / "sample_plug_in-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: sample-plug-in\nVersion: 1.0\n")
    entries = "".join(f"{name} = sample_plug_in:{target}\n" for name, target in backends.items())
    (info / "entry_points.txt").write_text(f"[l1port.backends]\n{entries}")
