# The public names. `__init__.py` reads this list too.
from .backends.registry import available_backends as available_backends
from .backends.registry import register_backend as register_backend
from .backends.registry import solve as solve
from .harness.comparison import Comparison as Comparison
from .harness.comparison import Details as Details
from .harness.comparison import compare as compare
from .harness.judging.conformance import check_backend as check_backend
from .harness.timing.race import Timing as Timing
from .homotopy.solver import solve_path as solve_path
from .model.answers.events import Event as Event
from .model.answers.path import Path as Path
from .model.answers.portfolio import Portfolio as Portfolio
from .model.answers.solution import Solution as Solution
from .model.checking.certificate import Certificate as Certificate
from .model.checking.certificate import certify as certify
from .model.errors import InfeasibleError as InfeasibleError
from .model.errors import InputError as InputError
from .model.errors import L1PortError as L1PortError
from .model.errors import SolverError as SolverError
from .model.errors import UnsupportedError as UnsupportedError
from .model.posing.formulations import adjustment as adjustment
from .model.posing.formulations import hedging as hedging
from .model.posing.formulations import markowitz as markowitz
from .model.posing.formulations import tracking as tracking
from .model.posing.mean_variance import mean_variance as mean_variance
from .model.posing.problem import Problem as Problem
from .model.posing.risk import FactorModel as FactorModel
from .readers.meaning.returns import read_returns as read_returns
from .study.backtesting.results import Backtest as Backtest
from .study.backtesting.run import backtest as backtest
from .study.search.sparsify import Searched as Searched
from .study.search.sparsify import sparsify as sparsify
from .study.validation import CrossValidation as CrossValidation
from .study.validation import cross_validate as cross_validate
from .types import Backend as Backend

__version__: str
