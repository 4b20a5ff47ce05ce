import math

import pytest


@pytest.fixture(autouse=True)
def _calm(monkeypatch):
    """What resumes must not depend on what else the machine is doing during the tests."""
    monkeypatch.setattr("l1port.harness.timing.load._TICKS", math.inf)
    monkeypatch.setattr("l1port.harness.timing.race._WIDE", math.inf)
