"""Sparse, stable portfolios: an exact l1 homotopy, checked and timed against generic solvers."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from l1port.moved import Finder

if TYPE_CHECKING:
    from l1port.backends.protocol import Backend
    from l1port.backends.registry import available_backends, register_backend, solve
    from l1port.harness.comparison import Comparison, compare
    from l1port.harness.judging.conformance import check_backend
    from l1port.homotopy.solver import solve_path
    from l1port.model.answers.path import Path
    from l1port.model.answers.portfolio import Portfolio
    from l1port.model.answers.solution import Solution
    from l1port.model.checking.certificate import Certificate, certify
    from l1port.model.errors import (
        InfeasibleError,
        InputError,
        L1PortError,
        SolverError,
        UnsupportedError,
    )
    from l1port.model.posing.formulations import adjustment, hedging, markowitz, tracking
    from l1port.model.posing.mean_variance import mean_variance
    from l1port.model.posing.problem import Problem
    from l1port.model.posing.risk import FactorModel
    from l1port.readers.meaning.returns import read_returns
    from l1port.study.backtesting.results import Backtest
    from l1port.study.backtesting.run import backtest
    from l1port.study.search.sparsify import sparsify
    from l1port.study.validation import cross_validate

sys.meta_path.append(Finder())

__version__ = "0.3.0"
__all__ = [
    "Backend", "Backtest", "Certificate", "Comparison", "FactorModel", "InfeasibleError",
    "InputError", "L1PortError", "Path", "Portfolio", "Problem", "Solution", "SolverError",
    "UnsupportedError", "adjustment", "available_backends", "backtest", "certify", "check_backend",
    "compare", "cross_validate", "hedging", "markowitz", "mean_variance", "read_returns",
    "register_backend", "solve", "solve_path", "sparsify", "tracking",
]  # fmt: skip

# Names load on first use, so that `l1port --help` waits for no numerical library.
_MODULES = {
    "backends.protocol": "Backend",
    "backends.registry": "available_backends register_backend solve",
    "readers.meaning.returns": "read_returns",
    "harness.comparison": "Comparison compare",
    "harness.judging.conformance": "check_backend",
    "homotopy.solver": "solve_path",
    "model.checking.certificate": "Certificate certify",
    "model.errors": "InfeasibleError InputError L1PortError SolverError UnsupportedError",
    "model.posing.formulations": "adjustment hedging markowitz tracking",
    "model.posing.mean_variance": "mean_variance",
    "model.answers.path": "Path",
    "model.answers.portfolio": "Portfolio",
    "model.posing.problem": "Problem",
    "model.posing.risk": "FactorModel",
    "model.answers.solution": "Solution",
    "study.backtesting.run": "backtest",
    "study.backtesting.results": "Backtest",
    "study.validation": "cross_validate",
    "study.search.sparsify": "sparsify",
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names.split():
            globals()[name] = getattr(import_module(f"{__name__}.{module}"), name)
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
