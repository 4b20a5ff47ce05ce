"""Time a backend with pytest-benchmark: pytest test_speed.py"""

from pathlib import Path
from typing import Any

import pytest

import l1port

HERE = Path(__file__).parent


@pytest.mark.parametrize("backend", ["homotopy", f"{HERE}/mine.py:Mine"], ids=["exact", "mine"])
def test_speed(benchmark: Any, backend: str) -> None:
    problem = l1port.markowitz(l1port.read_returns(HERE / "returns.csv"), upper=0.4)
    solution = benchmark(l1port.solve, problem, [0.01], backend)
    assert l1port.certify(problem, 0.01, solution.weights[0])  # a wrong answer's time is no result
