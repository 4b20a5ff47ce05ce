"""Saved problems: a NumPy archive with a JSON header, and no pickle."""

from __future__ import annotations

import hashlib
import io
import json
import math
import os
import zipfile
import zlib
from collections.abc import Hashable
from typing import Any

import numpy as np

from l1port.model.arrays import Floats, Labels, finite, floats, refuse, tau_grid
from l1port.model.errors import InputError
from l1port.model.files import write_atomically
from l1port.model.posing.design import Design
from l1port.model.posing.problem import ARRAYS, Outlook, Problem, Wording
from l1port.model.posing.terms import Terms

FORMAT = "l1port-problem"
PLAIN, STRUCTURED, WIDE = 1, 2, 3  # the versions: a problem is saved in the lowest that holds it
_HEADER = "l1port.json"
_MOST_BYTES = 8 << 30


def _to_json(label: Any) -> Any:
    if isinstance(label, tuple):
        return [_to_json(part) for part in label]
    if isinstance(label, np.number | np.bool_):
        return label.item()
    return label if label is None or isinstance(label, str | int | float) else str(label)


def _from_json(label: Any) -> Hashable:
    return tuple(_from_json(part) for part in label) if isinstance(label, list) else label


def _dump_labels(labels: Labels) -> list[Any] | None:
    return None if isinstance(labels, range) else [_to_json(label) for label in labels]


def _load_labels(header: dict[str, Any], key: str, count: int) -> Labels:
    if header[key] is None:
        return range(count)
    if len(header[key]) != count:
        raise ValueError(f"it names {len(header[key])} {key} for {count} in the data")
    return tuple(_from_json(label) for label in header[key])


def _arrays(problem: Problem) -> dict[str, Floats]:
    dense, diagonal = problem.design
    loss = {"R": dense} if diagonal is None else {"dense": dense, "diagonal": diagonal}
    terms = {name: np.asarray(t) for name, t in problem.terms._asdict().items() if t is not None}
    return loss | {name: getattr(problem, name) for name in ARRAYS[1:]} | terms


def content_key(problem: Problem) -> str:
    """A digest of the numbers that define the problem."""
    digest = hashlib.sha256()
    for name, array in _arrays(problem).items():
        digest.update(f"{name}{array.shape}".encode())
        digest.update(array.astype("<f8", copy=False).reshape(-1).data)
    return digest.hexdigest()


def save_problem(
    problem: Problem, file: str | os.PathLike[str], taus: Floats | None = None
) -> None:
    version = PLAIN if problem.design.diagonal is None else STRUCTURED
    header = {
        "format": FORMAT,
        "version": version if problem.is_plain else WIDE,
        "assets": _dump_labels(problem.assets),
        "equalities": _dump_labels(problem.wording.equalities),
        "inequalities": _dump_labels(problem.wording.inequalities),
        "formulation": problem.wording.formulation,
        "taus": None if taus is None else taus.tolist(),
    }
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps(header))
        outlook = problem.outlook._asdict() if problem.outlook else {}
        for name, array in (_arrays(problem) | outlook).items():
            if array is not None:
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.save(member, array, allow_pickle=False)
    write_atomically(file, buffer.getvalue())


def is_saved_problem(file: str | os.PathLike[str]) -> bool:
    try:
        with zipfile.ZipFile(file) as archive:
            return _HEADER in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return os.fspath(file).lower().endswith(".npz")


def _array(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    """Its shape is believed only if the member is that large."""
    npy, member = np.lib.format, archive.getinfo(f"{name}.npy")
    with archive.open(member) as stream:
        is_first = npy.read_magic(stream) == (1, 0)
        shape, _, kind = (npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0)(
            stream
        )
        claimed = math.prod(shape) * kind.itemsize
        if not (
            kind.itemsize and 0 <= claimed <= member.file_size and max(shape, default=0) < 2**31
        ):
            raise ValueError(f"{name} claims the shape {shape}, but has {member.file_size:,} bytes")
        stream.seek(0)
        return npy.read_array(stream, allow_pickle=False)


def _problem(archive: zipfile.ZipFile, version: int) -> Problem:
    data: dict[str, Any] = {name: _array(archive, name) for name in ARRAYS[1:]}
    saved = {member.removesuffix(".npy") for member in archive.namelist()}
    structured = version == STRUCTURED or (version == WIDE and "diagonal" in saved)
    data |= {name: _array(archive, name) for name in Terms._fields if name in saved}
    R, y = _array(archive, "dense" if structured else "R"), data.pop("y")
    problem = Problem(R, y[: len(R)] if structured else y, **data)
    assets = ("asset", problem.assets)

    def by_asset(name: str) -> Any:
        needed = name == "diagonal" or name in saved
        return finite(floats(_array(archive, name), name), name, assets) if needed else None

    if structured:
        diagonal = by_asset("diagonal")
        refuse(diagonal, diagonal < 0, "diagonal", [assets], "no entry may be negative")
        y = finite(floats(y, "y"), "y", ("row", range(len(R) + np.count_nonzero(diagonal))))
        problem = problem.with_parts(design=Design(problem.R, diagonal), y=y)
    outlook = Outlook(*map(by_asset, Outlook._fields))
    return problem if outlook.benchmark is None else problem.with_parts(outlook=outlook)


def _read(archive: zipfile.ZipFile) -> tuple[Problem, Floats | None]:
    if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
        raise ValueError(f"it expands to more than {_MOST_BYTES >> 30} GB")
    header = json.loads(archive.read(_HEADER))
    if header["format"] != FORMAT:
        raise ValueError(f"its format is {header['format']!r}")
    if header["version"] not in (PLAIN, STRUCTURED, WIDE):
        raise ValueError(
            f"it has format version {header['version']}, and this l1port reads up to version "
            f"{WIDE}; upgrade l1port"
        )
    problem = _problem(archive, header["version"])
    wording = Wording(
        _load_labels(header, "equalities", len(problem.a)),
        _load_labels(header, "inequalities", len(problem.h)),
        str(header["formulation"]),
    )
    assets = _load_labels(header, "assets", len(problem.costs))
    taus = None if header["taus"] is None else tau_grid(header["taus"])
    return problem.with_parts(assets=assets, wording=wording), taus


def load_problem(file: str | os.PathLike[str]) -> tuple[Problem, Floats | None]:
    """The problem, and the taus of the comparison that saved it, if one did."""
    try:
        with zipfile.ZipFile(file) as archive:
            return _read(archive)
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror or error}.") from error
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        KeyError,
        MemoryError,
        OverflowError,
        RuntimeError,  # a locked archive, or JSON nested too deep
        TypeError,
        ValueError,
    ) as error:
        cause = str(error).strip("\"'").rstrip(".")
        raise InputError(f"Cannot load {file} as a saved problem: {cause}.") from error
