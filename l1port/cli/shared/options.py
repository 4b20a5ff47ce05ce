"""Options that several commands take."""

import csv
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from l1port.model.errors import InputError


def takes(metavar: str, help: str, *names: str) -> Any:
    """An option with a value, which help shows as `metavar`. `names` replace the parameter's."""
    return Option(*names, metavar=metavar, help=help)


def number_or_none(text: str | None, flag: str) -> float | None:
    try:
        return None if text is None or text.strip().lower() == "none" else float(text)
    except ValueError:
        raise InputError(f"{flag} takes a number or 'none', not {text!r}.") from None


Files = Annotated[
    list[Path] | None,
    Argument(help="Returns or prices, of which several are joined; scenarios; or a saved problem."),
]
Json = Annotated[bool, Option("--json", help="Print JSON, for programs.")]
Out = Annotated[Path | None, takes("DIR", "Write the results to this folder.")]
Backends = Annotated[
    str | None,
    takes(
        "A,B",
        "Backends to run: names from `l1port backends`, mine.py:Mine or package.module:Mine. "
        "Options may follow each, as in osqp[rho=1.0].",
    ),
]
Backend = Annotated[
    str,
    takes(
        "NAME",
        "The backend for a fixed tau: a name, mine.py:Mine or package.module:Mine.",
        "--backend",
        "--backends",
    ),
]
Native = Annotated[
    list[str] | None,
    takes(
        "BACKEND.NAME=VALUE",
        "A backend's own option, such as osqp.max_iter=500. Repeat it for more.",
        "--option",
    ),
]
Tolerance = Annotated[
    float | None,
    takes("X", "The largest weight difference that agrees; by default 1e-6 of the weights' scale."),
]
Value = Annotated[
    float | None, takes("X", "The book's worth, for orders in money, if its file does not tell.")
]
Jobs = Annotated[int, takes("N", "Use this many local processes.")]
Scheduler = Annotated[str | None, takes("ADDRESS", "Run on this Dask scheduler.")]
TimeBudget = Annotated[float, takes("SECONDS", "Timed repeats per backend.")]
TimeLimit = Annotated[float, takes("SECONDS", "One run of one backend fails after this.")]


@dataclass
class Reading:
    table: Annotated[str | None, takes("TEXT", "Part of a table's title, or a sheet's name.")] = (
        None
    )
    start: Annotated[str | None, takes("DATE", "The first period, such as 1971-07.")] = None
    end: Annotated[str | None, takes("DATE", "The last period, included.")] = None
    kind: Annotated[
        str,
        takes(
            "KIND",
            "What the numbers are: auto, decimal, percent, prices, gross, log or log-percent. "
            "For a risk model, decimal or percent, in every file that names no unit.",
        ),
    ] = "auto"
    dates: Annotated[str, takes("auto|day-first|month-first", "The order within a date.")] = "auto"
    decimal: Annotated[str, takes("auto|point|comma", "The decimal mark.")] = "auto"
    encoding: Annotated[str | None, takes("NAME", "The text encoding, such as cp1252.")] = None
    columns: Annotated[list[str] | None, takes("A,B", "Read only these assets; repeatable.")] = None
    exclude: Annotated[list[str] | None, takes("A,B", "Leave out these assets or fields.")] = None
    field: Annotated[
        str | None, takes("NAME", "The field to read for each asset, such as Close.")
    ] = None
    identity: Annotated[str | None, takes("COLUMN", "What tells a long table's assets apart.")] = (
        None
    )

    def options(self) -> dict[str, Any]:
        """As `read_window` takes them. A name that holds a comma is put in double quotes."""
        lists = {"columns": self.columns, "exclude": self.exclude}
        return vars(self) | {
            name: [part.strip() for row in csv.reader(texts) for part in row] if texts else None
            for name, texts in lists.items()
        }


@dataclass
class Terms:
    target_return: Annotated[
        str | None,
        takes(
            "X|none",
            "Per period, as a decimal; none gives the least variance. From returns, the default is "
            "that of 1/N or of the holdings. A risk model has no target by default.",
        ),
    ] = None
    costs: Annotated[
        str | None,
        takes("X|FILE", "A weight in the penalty, or a file of them by side. It charges nothing."),
    ] = None
    sell_costs: Annotated[str | None, takes("X|FILE", "The same for sales, if it differs.")] = None
    short_costs: Annotated[str | None, takes("X|FILE", "The same for each unit held short.")] = None
    max_gross: Annotated[float | None, takes("X", "A cap on sum |weights|: 1.6 is 130/30.")] = None
    max_turnover: Annotated[float | None, takes("X", "A cap on sum |trades|.")] = None
    min_weight: Annotated[
        float | None, takes("X", "The least weight of any asset, such as -0.05.")
    ] = None
    max_weight: Annotated[
        float | None, takes("X", "The greatest weight of any asset, such as 0.1.")
    ] = None
    bounds: Annotated[Path | None, takes("FILE", "A min and a max weight for each asset.")] = None
    groups: Annotated[
        Path | None, takes("FILE", "A file of group limits.", "--groups", "--group-limits")
    ] = None
    ridge: Annotated[
        float | None, takes("X", "Add X times the sum of squared weights to the loss.")
    ] = None

    @property
    def target(self) -> float | None:
        """The target return, if it is a number."""
        return number_or_none(self.target_return, "--target-return")

    @property
    def aim(self) -> Any:
        """The same, or "none", as the formulations take it."""
        return "none" if self.target is None and self.target_return else self.target


@dataclass
class Risk:
    covariance: Annotated[
        Path | None, takes("FILE", "A covariance matrix, in place of returns.")
    ] = None
    correlation: Annotated[Path | None, takes("FILE", "Or a correlation matrix.")] = None
    volatilities: Annotated[Path | None, takes("FILE", "Its assets' standard deviations.")] = None
    loadings: Annotated[
        Path | None, takes("FILE", "A factor model's loadings, assets by factors.")
    ] = None
    factor_covariance: Annotated[Path | None, takes("FILE", "Its factors' covariance.")] = None
    specific_variance: Annotated[
        Path | None,
        takes("FILE", "Its specific risk, as variances.", "--specific-variance", "--specific"),
    ] = None
    specific_volatility: Annotated[Path | None, takes("FILE", "Or as standard deviations.")] = None
    repair: Annotated[
        bool | None,
        Option("--repair", help="Make the matrix positive semidefinite, keeping its variances."),
    ] = None
    means: Annotated[
        Path | None,
        takes("FILE", "Expected returns, for the covariance's period.", "--means", "--mean"),
    ] = None
    benchmark: Annotated[Path | None, takes("FILE", "Weights to measure the risk against.")] = None
    risk_aversion: Annotated[
        float | None, takes("X", "Minimise variance - 2 * expected return / X.")
    ] = None


@dataclass
class Goal:
    missing: Annotated[str, takes("drop-assets|drop-periods", "What to leave out for a gap.")] = (
        "drop-assets"
    )
    track: Annotated[str | None, takes("COLUMN", "Track this column with the others.")] = None
    budget: Annotated[
        str | None, takes("X|none", "What the weights add up to (1); 0 is market-neutral.")
    ] = None
    holdings: Annotated[Path | None, takes("FILE", "Trade away from these weights.")] = None
    holdings_column: Annotated[str | None, takes("COLUMN", "The column of that file to read.")] = (
        None
    )
    holdings_unit: Annotated[
        str,
        takes(
            "auto|as-is|percent|proportions",
            "Take its numbers as they are, as per cent, or as parts of their total.",
        ),
    ] = "auto"
    prices: Annotated[
        Path | None, takes("FILE", "Today's prices, to value its shares and for orders.")
    ] = None
    hedge: Annotated[
        str | None, takes("COLUMN", "FILE holds scenarios: hedge this column with the others.")
    ] = None
    frontier: Annotated[
        bool | None,
        Option(
            "--frontier", help="Pose the frontier: costs are fees, and tau is 2 / risk aversion."
        ),
    ] = None
    probabilities: Annotated[str | None, takes("COLUMN", "The scenarios' probabilities.")] = None
