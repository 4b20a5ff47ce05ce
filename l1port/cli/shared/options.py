"""Options that several commands take."""

import csv
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

Files = Annotated[
    list[Path] | None,
    Argument(help="Returns or prices, of which several are joined; scenarios; or a saved problem."),
]
Json = Annotated[bool, Option("--json", help="Print JSON, for programs.")]
Out = Annotated[Path | None, Option(metavar="DIR", help="Write the results to this folder.")]
Backends = Annotated[
    str | None,
    Option(
        metavar="A,B",
        help="Backends to run: names from `l1port backends`, mine.py:Mine or package.module:Mine.",
    ),
]
Backend = Annotated[
    str,
    Option(
        "--backend",
        "--backends",
        metavar="NAME",
        help="The backend for a fixed tau: a name, mine.py:Mine or package.module:Mine.",
    ),
]
Native = Annotated[
    list[str] | None,
    Option(
        "--option",
        metavar="BACKEND.NAME=VALUE",
        help="A backend's own option, such as osqp.max_iter=500. Repeat it for more.",
    ),
]
Tolerance = Annotated[
    float | None,
    Option(
        metavar="X",
        help="The largest weight difference that agrees; by default 1e-6 of the weights' scale.",
    ),
]
Jobs = Annotated[int, Option(metavar="N", help="Use this many local processes.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]
TimeBudget = Annotated[float, Option(metavar="SECONDS", help="Timed repeats per backend.")]
TimeLimit = Annotated[
    float, Option(metavar="SECONDS", help="One run of one backend fails after this.")
]


@dataclass
class Reading:
    table: Annotated[
        str | None, Option(metavar="TEXT", help="Part of a table's title, or a sheet's name.")
    ] = None
    start: Annotated[
        str | None, Option(metavar="DATE", help="The first period, such as 1971-07.")
    ] = None
    end: Annotated[str | None, Option(metavar="DATE", help="The last period, included.")] = None
    kind: Annotated[
        str,
        Option(
            metavar="KIND",
            help="What the numbers are: auto, decimal, percent, prices, gross, log or log-percent. "
            "For a risk model, decimal or percent, in every file that names no unit.",
        ),
    ] = "auto"
    dates: Annotated[
        str, Option(metavar="auto|day-first|month-first", help="The order within a date.")
    ] = "auto"
    decimal: Annotated[str, Option(metavar="auto|point|comma", help="The decimal mark.")] = "auto"
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="The text encoding, such as cp1252.")
    ] = None
    columns: Annotated[
        list[str] | None, Option(metavar="A,B", help="Read only these assets; repeatable.")
    ] = None
    exclude: Annotated[
        list[str] | None, Option(metavar="A,B", help="Leave out these assets or fields.")
    ] = None
    field: Annotated[
        str | None, Option(metavar="NAME", help="The field to read for each asset, such as Close.")
    ] = None
    identity: Annotated[
        str | None, Option(metavar="COLUMN", help="What tells a long table's assets apart.")
    ] = None

    def options(self) -> dict[str, Any]:
        """As `read_window` takes them. A name that holds a comma is put in double quotes."""
        lists = {"columns": self.columns, "exclude": self.exclude}
        return vars(self) | {
            name: [part.strip() for row in csv.reader(texts) for part in row] if texts else None
            for name, texts in lists.items()
        }


def spelling(reading: Mapping[str, Any]) -> dict[str, Any]:
    """The reading options that apply to every file."""
    return {name: reading[name] for name in ("decimal", "encoding")}


@dataclass
class Terms:
    target_return: Annotated[
        float | None,
        Option(
            metavar="X",
            help="Per period, as a decimal. From returns, the default is that of 1/N or of the "
            "holdings; a risk model has no target by default.",
        ),
    ] = None
    costs: Annotated[
        str | None,
        Option(
            metavar="X|FILE", help="A weight in the penalty, or a file of them. It charges nothing."
        ),
    ] = None
    min_weight: Annotated[
        float | None, Option(metavar="X", help="The least weight of any asset, such as -0.05.")
    ] = None
    max_weight: Annotated[
        float | None, Option(metavar="X", help="The greatest weight of any asset, such as 0.1.")
    ] = None
    bounds: Annotated[
        Path | None, Option(metavar="FILE", help="A min and a max weight for each asset.")
    ] = None
    groups: Annotated[
        Path | None,
        Option("--groups", "--group-limits", metavar="FILE", help="A file of group limits."),
    ] = None
    ridge: Annotated[
        float | None,
        Option(metavar="X", help="Add X times the sum of squared weights to the loss."),
    ] = None


def _file(*names: str, help: str) -> Any:
    return Option(*names, metavar="FILE", help=help)


@dataclass
class Risk:
    covariance: Annotated[Path | None, _file(help="A covariance matrix, in place of returns.")] = (
        None
    )
    correlation: Annotated[Path | None, _file(help="Or a correlation matrix.")] = None
    volatilities: Annotated[Path | None, _file(help="Its assets' standard deviations.")] = None
    loadings: Annotated[
        Path | None, _file(help="A factor model's loadings, assets by factors.")
    ] = None
    factor_covariance: Annotated[Path | None, _file(help="Its factors' covariance.")] = None
    specific_variance: Annotated[
        Path | None,
        _file("--specific-variance", "--specific", help="Its specific risk, as variances."),
    ] = None
    specific_volatility: Annotated[Path | None, _file(help="Or as standard deviations.")] = None
    repair: Annotated[
        bool | None,
        Option("--repair", help="Make the matrix positive semidefinite, keeping its variances."),
    ] = None
    means: Annotated[
        Path | None,
        _file("--means", "--mean", help="Expected returns, for the covariance's period."),
    ] = None
    benchmark: Annotated[Path | None, _file(help="Weights to measure the risk against.")] = None
    risk_aversion: Annotated[
        float | None, Option(metavar="X", help="Minimise variance - 2 * expected return / X.")
    ] = None


@dataclass
class Goal:
    missing: Annotated[
        str, Option(metavar="drop-assets|drop-periods", help="What to leave out for a gap.")
    ] = "drop-assets"
    track: Annotated[
        str | None, Option(metavar="COLUMN", help="Track this column with the others.")
    ] = None
    budget: Annotated[
        str | None,
        Option(metavar="X|none", help="What the weights add up to (1); 0 is market-neutral."),
    ] = None
    holdings: Annotated[
        Path | None, Option(metavar="FILE", help="Trade away from these weights.")
    ] = None
    holdings_column: Annotated[
        str | None, Option(metavar="COLUMN", help="The column of that file to read.")
    ] = None
    holdings_unit: Annotated[
        str,
        Option(
            metavar="auto|as-is|percent|proportions",
            help="Take its numbers as they are, as per cent, or as parts of their total.",
        ),
    ] = "auto"
    hedge: Annotated[
        str | None,
        Option(metavar="COLUMN", help="FILE holds scenarios: hedge this column with the others."),
    ] = None
    probabilities: Annotated[
        str | None, Option(metavar="COLUMN", help="The scenarios' probabilities.")
    ] = None
