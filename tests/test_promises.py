"""What was written against a release keeps working. `released/` holds what that release made."""

import json
from pathlib import Path

import pytest

from tests.promises import interface

RELEASED = Path(__file__).parent / "released"
THEN, NOW = json.loads((RELEASED / "interface.json").read_text()), interface()


@pytest.mark.parametrize("name", THEN["names"])
def test_released_calls_still_bind(name):
    then, now = THEN["names"][name], NOW["names"][name]
    positional = [p for p in then if "POSITIONAL" in p]
    assert now[: len(positional)] == positional
    assert set(then) <= set(now)
    assert [p for p in now if p not in then and p.endswith("required")] == []


@pytest.mark.parametrize("command", THEN["flags"])
def test_released_flags_remain(command):
    assert set(THEN["flags"][command]) <= set(NOW["flags"][command])
