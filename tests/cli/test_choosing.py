import json

import pytest
from typer.testing import CliRunner

import l1port
from l1port.cli import app
from tests.support import ROOT

FILE = ROOT / "docs/examples/returns.csv"


def run(command, flags):
    done = CliRunner().invoke(app, [command, str(FILE), *flags.split()])
    assert done.exit_code == 0, done.output
    return done


@pytest.mark.parametrize(
    ("flag", "name"), [("cv", "tau"), ("cv:sparsest --backend osqp", "sparsest_tau")]
)
def test_tau_is_chosen_out_of_sample(tmp_path, flag, name):
    found = l1port.cross_validate(l1port.read_returns(FILE), l1port.tracking, index="S1")
    done = run("path", f"--track S1 --tau {flag} --json --out {tmp_path}")
    assert json.loads(done.stdout)["tau"] == getattr(found, name)
    assert "Choosing tau out of sample" in (tmp_path / "report.md").read_text()


def test_the_backtests_flags(tmp_path):
    flags = "--train 24 --rule turnover:0.2 --index S1 --fees 25bps --drift --carry --costs 2"
    done = run("backtest", f"{flags} --json --out {tmp_path}")
    options = {"index": "S1", "fees": 0.0025, "drift": True, "carry": True, "train": 24}
    expected = l1port.backtest(l1port.read_returns(FILE), "turnover:0.2", **options).summary()
    for name in "mean", "gross_mean", "tracking_error", "turnover":
        assert json.loads(done.stdout)["summary"][0][name] == pytest.approx(expected[name][0])
    assert "--fees charges trades" in done.stderr
    page = (tmp_path / "report.md").read_text()
    assert all(f"]({name}.png)" in page for name in ("growth", "drawdown", "assets", "turnover"))


@pytest.mark.parametrize(("span", "count"), [("1-4:sparsest", 2), ("1-4", 4)])
def test_a_search_in_a_range_keeps_its_rule(span, count):
    assert json.loads(run("path", f"--assets {span} --json").stdout)["assets"] == count
