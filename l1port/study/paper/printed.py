"""The figures printed in Tables 1 to 4 of Brodie, Daubechies, De Mol, Giannone and Loris (2008)."""

from __future__ import annotations

PERIODS = ("1976-2006", *(f"{year}-{year + 5}" for year in range(1976, 2006, 5)))

# Mean, deviation and Sharpe ratio in per cent, for each of PERIODS.
_PRINTED = {
    "ff48": {
        "long-only": "17 41 41, 23 48 49, 23 41 57, 9 45 20, 16 26 62, 16 40 40, 13 43 30",
        "equal-weight": "17 61 27, 29 66 44, 18 58 31, 5 72 7, 18 41 44, 11 67 17, 18 60 30",
        "8-16": "16 40 40, 20 41 50, 25 42 58, 8 43 18, 15 26 57, 16 41 38, 13 42 30",
        "17-24": "14 40 34, 18 39 46, 23 44 52, 7 44 15, 13 27 47, 9 42 22, 12 41 29",
        "25-32": "12 43 28, 19 40 49, 24 46 52, 4 47 9, 12 33 36, 3 50 6, 10 38 28",
        "33-40": "12 47 26, 22 43 50, 23 50 46, 4 51 7, 12 41 30, 2 54 4, 10 37 27",
        "41-48": "12 54 22, 23 50 46, 22 56 39, 5 57 8, 11 52 21, 0 61 0, 12 43 27",
    },
    "ff100": {
        "long-only": "16 53 30, 12 59 21, 24 49 49, 10 65 15, 19 31 61, 18 52 35, 11 55 21",
        "equal-weight": "17 59 28, 23 61 38, 20 53 38, 9 71 13, 18 34 53, 16 63 26, 12 64 19",
        "11-20": "16 50 33, 11 52 22, 26 41 64, 9 63 14, 20 29 70, 18 53 35, 11 53 22",
        "21-30": "19 48 39, 12 51 24, 31 38 81, 9 61 16, 22 25 86, 23 52 44, 15 51 29",
        "31-40": "19 49 40, 12 55 22, 31 40 77, 11 62 18, 20 28 73, 29 47 61, 13 51 26",
        "41-50": "20 52 39, 11 56 20, 31 43 72, 12 64 19, 22 31 70, 31 50 62, 13 56 23",
        "51-60": "21 60 34, 7 66 10, 33 49 67, 12 71 17, 25 36 67, 34 63 54, 14 64 22",
    },
}


def bins(dataset: str) -> list[str]:
    return [name for name in _PRINTED[dataset] if name[0].isdigit()]


def printed(dataset: str, strategy: str, period: str) -> list[int]:
    """A bin has one set of figures, whichever rule follows its colon."""
    figures = _PRINTED[dataset][strategy.partition(":")[0]].split(",")[PERIODS.index(period)]
    return [int(figure) for figure in figures.split()]
