"""Against a server of our own on loopback; the live library is never contacted."""

import functools
import http.server
import threading
import zipfile

import pandas as pd
import pytest
from typer.testing import CliRunner

import l1port
from l1port.cli import app
from l1port.study.paper.download import FILES, cache_folder, download
from tests.support import shared


@pytest.fixture
def library(tmp_path, monkeypatch):
    served = tmp_path / "served"
    served.mkdir()
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=served)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("L1PORT_FRENCH_URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "*")
        yield served
        server.shutdown()


def test_a_file_is_fetched_once(library):
    with zipfile.ZipFile(library / FILES["ff48"], "w") as archive:
        archive.writestr("x.csv", "1")
    content = (library / FILES["ff48"]).read_bytes()
    assert download("ff48").read_bytes() == content
    (library / FILES["ff48"]).unlink()
    assert download("ff48").read_bytes() == content


def test_errors_and_web_pages_are_not_cached(library):
    with pytest.raises(l1port.InputError, match=r"404.*--ff48"):
        download("ff48")
    (library / FILES["ff48"]).write_text("<html>Moved</html>")
    with pytest.raises(l1port.InputError, match="not a whole zip"):
        download("ff48")
    assert not cache_folder().exists()


@pytest.mark.slow
def test_reproduce_from_downloads_matches_the_expected_ratios(library, tmp_path):
    for dataset, name in FILES.items():
        with zipfile.ZipFile(library / name, "w") as archive:
            archive.write(shared(dataset), shared(dataset).name)
    out = tmp_path / "out"
    assert CliRunner().invoke(app, ["reproduce", "--download", "--out", str(out)]).exit_code == 0
    ours, expected = pd.read_csv(out / "tables.csv"), pd.read_csv(shared("expected_sharpe.csv"))
    assert list(ours.columns) == list(expected.columns)
    assert (len(ours), len(list(out.glob("*.png")))) == (7 * len(expected), 4)
    keys = ["dataset", "strategy", "period"]
    expected = expected.set_index(keys)
    assert (ours.set_index(keys).loc[expected.index] - expected).abs().max().max() <= 0.15
