"""Sparse, stable portfolios: an exact l1 homotopy, checked and timed against generic solvers."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING

from l1port.moved import Finder

sys.meta_path.append(Finder())

__version__ = "0.3.0"

if TYPE_CHECKING:
    from l1port.backends.registry import available_backends as available_backends
    from l1port.backends.registry import register_backend as register_backend
    from l1port.backends.registry import solve as solve
    from l1port.harness.comparison import Comparison as Comparison
    from l1port.harness.comparison import Details as Details
    from l1port.harness.comparison import compare as compare
    from l1port.harness.judging.conformance import check_backend as check_backend
    from l1port.harness.timing.race import Timing as Timing
    from l1port.homotopy.solver import solve_path as solve_path
    from l1port.model.answers.events import Event as Event
    from l1port.model.answers.path import Path as Path
    from l1port.model.answers.portfolio import Portfolio as Portfolio
    from l1port.model.answers.solution import Solution as Solution
    from l1port.model.checking.certificate import Certificate as Certificate
    from l1port.model.checking.certificate import certify as certify
    from l1port.model.errors import InfeasibleError as InfeasibleError
    from l1port.model.errors import InputError as InputError
    from l1port.model.errors import L1PortError as L1PortError
    from l1port.model.errors import SolverError as SolverError
    from l1port.model.errors import UnsupportedError as UnsupportedError
    from l1port.model.posing.formulations import adjustment as adjustment
    from l1port.model.posing.formulations import hedging as hedging
    from l1port.model.posing.formulations import markowitz as markowitz
    from l1port.model.posing.formulations import tracking as tracking
    from l1port.model.posing.mean_variance import mean_variance as mean_variance
    from l1port.model.posing.problem import Problem as Problem
    from l1port.model.posing.risk import FactorModel as FactorModel
    from l1port.readers.meaning.returns import read_returns as read_returns
    from l1port.study.backtesting.results import Backtest as Backtest
    from l1port.study.backtesting.run import backtest as backtest
    from l1port.study.search.sparsify import Searched as Searched
    from l1port.study.search.sparsify import sparsify as sparsify
    from l1port.study.validation import CrossValidation as CrossValidation
    from l1port.study.validation import cross_validate as cross_validate
    from l1port.types import Backend as Backend
else:
    # The same names load on first use, so that `l1port --help` waits for no numerical library.
    _MODULES = {
        "backends.registry": "available_backends register_backend solve",
        "harness.comparison": "Comparison Details compare",
        "harness.judging.conformance": "check_backend",
        "harness.timing.race": "Timing",
        "homotopy.solver": "solve_path",
        "model.answers.events": "Event",
        "model.answers.path": "Path",
        "model.answers.portfolio": "Portfolio",
        "model.answers.solution": "Solution",
        "model.checking.certificate": "Certificate certify",
        "model.errors": "InfeasibleError InputError L1PortError SolverError UnsupportedError",
        "model.posing.formulations": "adjustment hedging markowitz tracking",
        "model.posing.mean_variance": "mean_variance",
        "model.posing.problem": "Problem",
        "model.posing.risk": "FactorModel",
        "readers.meaning.returns": "read_returns",
        "study.backtesting.results": "Backtest",
        "study.backtesting.run": "backtest",
        "study.search.sparsify": "Searched sparsify",
        "study.validation": "CrossValidation cross_validate",
        "types": "Backend",
    }
    _HOMES = {name: module for module, names in _MODULES.items() for name in names.split()}
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
