import pickle
import sys
from pathlib import Path

import numpy as np
import pytest

import l1port
from l1port.backends import registry
from l1port.backends.user_code import loose
from l1port.backends.user_code.faults import carried_traceback, own_traceback, standing_for
from tests.own_code import MINE, own_folder, write
from tests.support import Altered, quick_compare

WITH_HELPER = MINE.replace("import l1port", "import l1port\nimport helper").replace(
    "= 1.0\n", "= helper.SCALE\n"
)


@pytest.fixture(autouse=True)
def _folder(tmp_path):
    with own_folder(tmp_path):
        yield


@pytest.mark.parametrize(
    "name",
    ["mine.py:Mine", "mine.py:make", "./mine.py:ready", "mine:Mine", "My Code/v1.2/Fast.py:Mine"],
)
def test_a_class_a_factory_or_an_instance_solves(problem, name):
    write("My Code/v1.2/Fast.py")
    np.testing.assert_array_equal(
        l1port.solve(problem=problem, taus=[0.01], backend=name).weights,
        l1port.solve(problem, [0.01]).weights,
    )


def test_a_module_in_a_package_passes_the_checks():
    write("kit/__init__.py", "")
    write("kit/Solvers.py")
    assert set(l1port.check_backend("kit.Solvers:Mine").values()) == {"passed"}


@pytest.mark.parametrize(
    ("name", "place"),
    [
        (r"C:\My Code\mine.py:Mine", (r"C:\My Code\mine.py", "Mine")),
        (r"C:\code\mine.py", (r"C:\code\mine.py", "")),
        (" a.b:C.d ", ("a.b", "C.d")),
        ("mine.py", ("mine.py", "")),
        ("small-eps", None),
        ("not a module:x", None),
    ],
)
def test_places(name, place):
    assert loose.place_of(name) == place


def test_a_registered_name_comes_before_a_place():
    l1port.register_backend("mine:Mine", Altered("registered"))
    assert registry.resolve("mine:Mine").name == "registered"


def test_a_file_leaves_an_installed_module_of_its_name_alone():
    write("osqp.py", MINE.replace("import l1port", "import l1port, osqp\nosqp.OSQP"))
    assert registry.resolve("osqp.py:Mine").name == "mine"
    assert hasattr(sys.modules["osqp"], "OSQP")


def test_two_files_of_one_name_each_get_their_own_siblings(problem):
    for folder, scale in ("old", 2.0), ("new", 1.0):
        write(f"{folder}/mine.py", WITH_HELPER)
        write(f"{folder}/helper.py", f"SCALE = {scale}")
    result = quick_compare(problem, "old/mine.py:Mine, new/mine.py:Mine", 3)
    assert {name: set(row) for name, row in result.verdicts.items()} == {
        "homotopy": {"agrees"},
        "old/mine.py:Mine": {"inaccurate"},
        "new/mine.py:Mine": {"agrees"},
    }


def test_a_sibling_comes_before_a_module_in_the_current_directory():
    sys.path.insert(0, str(Path.cwd()))  # as under `python -m`
    write("helper.py", "SCALE = 2.0")
    write("new/helper.py", "SCALE = 3.0")
    assert registry.resolve(f"{write('new/mine.py', WITH_HELPER)}:Mine").scale == 3.0


def test_a_file_runs_once_until_it_is_edited():
    first = registry.resolve("mine.py:ready")
    assert registry.resolve(f"{Path.cwd()}/mine.py:ready") is first
    write("mine.py", MINE.replace("= 1.0\n", "= 1.25\n"))
    assert registry.resolve("mine.py:ready").scale == 1.25


def test_the_fingerprint_follows_the_code_that_is_used():
    def fingerprints():
        return [loose.fingerprint(loose.place_of(n)) for n in ("mine.py:Mine", "kit.mine:Mine")]

    write("mine.py", WITH_HELPER)
    for name in "helper.py", "kit/__init__.py", "kit/part.py":
        write(name, "SCALE = 1.0")
    write("kit/mine.py")
    file, module = fingerprints()
    write("unrelated.py", "")
    assert fingerprints() == [file, module]
    write("helper.py", "SCALE = 2.0")
    assert fingerprints()[0] != file
    write("kit/part.py", "SCALE = 2.0")
    assert fingerprints()[1] != module


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("mien.py:Mine", r"no file .*mien\.py\. Python files there: mine\.py"),
        ("mine.py:mine", r"has no mine\. Candidates: mine.py:Mine, mine.py:ready, mine.py:Raises"),
        ("mine.py", "Say which backend.*mine.py:Mine"),
        ("mine.py:l1port", "is no backend"),
        ("mine.py:Awkward", "cannot be built: missing a required argument"),
        ("absent.part:Mine", "no module absent.part"),
        ("json.absent:Mine", "no module json.absent"),
    ],
)
def test_what_is_missing_is_named(name, words):
    with pytest.raises(l1port.InputError, match=words):
        registry.resolve(name)


@pytest.mark.parametrize("name", ["bad.py:Mine", "bad:Mine"])
@pytest.mark.parametrize("line", ["import absent", "1 / 0", "def f(:", "raise SystemExit(0)"])
def test_an_error_on_import_carries_only_the_users_frames(name, line):
    write("bad.py", f"\n{line}\n")
    with pytest.raises(l1port.InputError, match="Importing") as caught:
        registry.resolve(name)
    frames = [text for text in carried_traceback(caught.value).splitlines() if "File " in text]
    assert [text.split(", ")[:2] for text in frames] == [
        [f'  File "{Path.cwd() / "bad.py"}"', "line 2"]
    ]
    write("bad.py")
    assert registry.resolve(name).name == "mine"


def test_a_traceback_survives_pickling_and_l1ports_own_errors_have_none(problem):
    with pytest.raises(Exception, match="luck") as caught:
        l1port.solve(problem, [1.0], "mine.py:Raises")
    caught.value.__traceback__ = caught.tb.tb_next  # without this test's frame
    sent = pickle.loads(pickle.dumps(standing_for(caught.value, l1port.SolverError("words"))))
    assert "in step" in own_traceback(sent)
    assert "registry.py" not in own_traceback(sent)
    assert "solving.py" not in own_traceback(sent)
    with pytest.raises(l1port.InputError) as caught:
        registry.resolve("nope")
    assert own_traceback(caught.value.with_traceback(caught.tb.tb_next)) == ""


@pytest.mark.parametrize("key", ["mine", "MINE", "mine.py:make", "./mine.py:make"])
def test_options_go_by_place_or_by_name(problem, key):
    result = quick_compare(problem, ["mine.py:make"], 3, options={key: {"scale": 2.0}})
    assert set(result.verdicts["mine"]) == {"inaccurate"}
    assert result.settings["options"] == {"mine": {"scale": 2.0}}


def test_a_name_that_two_backends_share_takes_no_options(problem):
    with pytest.raises(l1port.InputError, match="Several backends are called mine"):
        quick_compare(problem, "mine.py:Mine,mine.py:make", options={"mine": {"scale": 2}})


@pytest.mark.parametrize("reference", ["mine", "./mine.py:Mine"])
def test_it_serves_as_the_reference(problem, reference):
    result = quick_compare(problem, "osqp,mine.py:Mine", 3, reference=reference)
    assert (result.ok, result.reference, list(result.verdicts)) == (True, "mine", ["mine", "osqp"])


def test_it_cannot_pose_as_a_built_in(problem):
    write("mine.py", MINE.replace('"mine"', '"homotopy"'))
    assert list(quick_compare(problem, "mine.py:Mine", 3).verdicts) == ["homotopy", "mine.py:Mine"]
