"""The public interface as data. `python -m tests.promises` prints it, to pin a release."""

import inspect
import json

from typer.main import get_command

import l1port
from l1port.cli import app


def _parameters(function):
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [
        f"{p.name} {p.kind.name} {'required' if p.default is p.empty else 'optional'}"
        for p in found
    ]


def interface():
    """Each public name's parameters, and each command's flags."""
    names = {}
    for name in l1port.__all__:
        value = getattr(l1port, name)
        names[name] = _parameters(value)
        if isinstance(value, type):
            for member in sorted({*vars(value), *vars(value).get("__annotations__", ())}):
                if not member.startswith("_"):
                    method = getattr(value, member, None)
                    names[f"{name}.{member}"] = _parameters(method) if callable(method) else []
    commands = get_command(app).commands.items()
    flags = {name: [o for p in c.params for o in p.opts if o[0] == "-"] for name, c in commands}
    return {"names": names, "flags": flags}


if __name__ == "__main__":
    print(json.dumps(interface(), indent=1))
