"""A backend that exists only in this process, packed up for the processes that time it."""

from __future__ import annotations

import hashlib
import re
import sys
from importlib.machinery import PathFinder
from typing import Any

import cloudpickle

from l1port.backends.user_code.faults import one_line
from l1port.backends.user_code.loose import Place, fingerprint
from l1port.model.errors import InputError


def pack(name: str, backend: Any) -> tuple[bytes, str]:
    """Its pickle, and a digest that changes with its code and its state."""
    home = getattr(getattr(backend, "func", backend), "__module__", "__main__")
    module, package = sys.modules.get(home), home.partition(".")[0]
    importable = home != "__main__" and PathFinder.find_spec(package) is not None
    by_value = module is not None and not importable and package != "l1port"
    try:
        if by_value:
            cloudpickle.register_pickle_by_value(module)
        packed = cloudpickle.dumps(backend)
    except Exception as error:
        raise InputError(
            f"Backend {name!r} runs in another process, and cannot be sent there: "
            f"{one_line(error)}. Give its class, or its place as in mine.py:Mine."
        ) from error
    finally:
        if by_value:
            cloudpickle.unregister_pickle_by_value(module)
    # A class that is sent by value carries a random identifier.
    digest = hashlib.sha256(re.sub(rb"[0-9a-f]{32}", b"", packed)).hexdigest()
    return packed, digest + (fingerprint(Place(home, "")) if importable and module else "")
