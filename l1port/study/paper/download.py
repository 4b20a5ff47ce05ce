"""Fetching the paper's two files from Kenneth French's data library, once."""

from __future__ import annotations

import http.client
import io
import logging
import os
import urllib.request
import zipfile
from pathlib import Path

from l1port.model.errors import InputError
from l1port.model.files import write_atomically

LIBRARY = "https://mba.tuck.dartmouth.edu/pages/faculty/ken.french/ftp"
FILES = {"ff48": "48_Industry_Portfolios_CSV.zip", "ff100": "100_Portfolios_10x10_CSV.zip"}
_MOST_BYTES = 100 << 20


def cache_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "l1port"


def download(dataset: str) -> Path:
    """The cached zip file, fetched first if need be. L1PORT_FRENCH_URL names a mirror."""
    file = cache_folder() / FILES[dataset]
    log = logging.getLogger("l1port")
    if zipfile.is_zipfile(file):
        log.info("Using the cached %s; delete it to fetch it again.", file)
        return file
    url = f"{os.environ.get('L1PORT_FRENCH_URL', LIBRARY).rstrip('/')}/{file.name}"
    advice = f"Download it by hand and pass it as --{dataset}."
    log.info("Downloading %s", url)
    try:
        with urllib.request.urlopen(url, timeout=60) as response:
            content = response.read(_MOST_BYTES + 1)
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise InputError(f"Cannot download {url}: {error}. {advice}") from error
    if len(content) > _MOST_BYTES or not zipfile.is_zipfile(io.BytesIO(content)):
        raise InputError(
            f"{url} is not a whole zip file of at most {_MOST_BYTES >> 20} MB. {advice}"
        )
    return write_atomically(file, content)
