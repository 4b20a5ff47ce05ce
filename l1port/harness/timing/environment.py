"""What a timing ran on."""

from __future__ import annotations

import contextlib
import functools
import os
import platform
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_info

import l1port

THREADS = 1  # for every backend alike
_PACKAGES = (
    "numpy scipy numba osqp cvxpy clarabel scs highspy cvxcla daqp piqp scikit-learn spams-bin"
)


@functools.cache
def versions() -> dict[str, str]:
    found = {"l1port": l1port.__version__, "python": platform.python_version()}
    for package in _PACKAGES.split():
        with contextlib.suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found


def _processor() -> str:
    with contextlib.suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


def hardware() -> dict[str, str | int]:
    """Call it where the thread limit holds, so that it records what the libraries really use."""
    pools = threadpool_info()
    libraries = {f"{p['internal_api']} {p['version']}" for p in pools if p["user_api"] == "blas"}
    compiled = os.environ.get("NUMBA_DISABLE_JIT", "0") == "0"
    return {
        "processor": _processor(),
        "cores": os.cpu_count() or 1,
        "system": f"{platform.system()} {platform.machine()}",
        "blas": ", ".join(sorted(libraries)),
        "threads": max((pool["num_threads"] for pool in pools), default=THREADS),
        "homotopy": "compiled" if compiled else "interpreted",
    }


def describe() -> dict[str, Any]:
    return {"hardware": hardware(), "versions": dict(versions())}


def identity(described: Mapping[str, Any]) -> dict[str, Any]:
    """What tells one machine's timings from another's.

    The BLAS libraries and their threads do not: they depend on what a process has imported.
    """
    lasting = {k: v for k, v in described["hardware"].items() if k not in ("blas", "threads")}
    return {"hardware": lasting, "versions": described["versions"]}
