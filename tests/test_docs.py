"""The examples in the README and the manual run, and print what they show."""

import doctest
import re
import shlex
import shutil

import numpy as np
import pytest
from typer.testing import CliRunner

from l1port.backends import registry
from l1port.cli import app
from tests import reference
from tests.support import ROOT

PAGES = {page.name: page for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
TEXTS = {name: page.read_text(encoding="utf-8") for name, page in PAGES.items()}
COMMANDS = {
    name: re.findall(
        r"^l1port (.*)", "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL)), re.M
    )
    for name, text in TEXTS.items()
}


@pytest.fixture(autouse=True)
def _scratch_checkout(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "docs/examples", tmp_path / "docs/examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(registry, "_registered", {})


@pytest.mark.parametrize("name", [name for name, text in TEXTS.items() if ">>>" in text])
def test_python_examples(name):
    known = reference.public() | {"np": np} if name == "reference.md" else {}
    test = doctest.DocTestParser().get_doctest(TEXTS[name].replace("```", ""), known, name, name, 0)
    assert doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(test).failed == 0


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name, lines in COMMANDS.items() if lines])
def test_commands(name):
    """In order, since one may read what another wrote."""
    for line in COMMANDS[name]:
        result = CliRunner().invoke(app, shlex.split(line))
        assert result.exit_code == 0, f"{line}\n{result.output}"


@pytest.mark.parametrize("name", PAGES)
def test_links(name):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", TEXTS[name]):
        target = PAGES[name].parent / file if file else PAGES[name]
        assert target.exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            anchors = [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]
            assert anchor.removesuffix("-1") in anchors, (file, anchor)


def test_the_reference_is_current_and_whole():
    assert TEXTS["reference.md"] == reference.page(), reference.__doc__
    assert sorted(" ".join(reference.TOPICS.values()).split()) == sorted(reference.public())
