"""Where the real data files come from, and how a verified copy gets onto the disk."""

from __future__ import annotations

import hashlib
import os
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote

from fwstats._core.errors import InputError, require

HOST = "https://raw.githubusercontent.com"


@dataclass(frozen=True)
class Source:
    """One file at one commit of a GitHub repository."""

    repository: str
    commit: str
    path: str
    sha256: str

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]

    @property
    def url(self) -> str:
        return f"{HOST}/{self.repository}/{self.commit}/{quote(self.path)}"


SOURCES = {
    "preeclampsia": Source(
        "ivanam5/Multiomics_Preeclampsia",
        "a0ae323a54a8c2c77348e185b0d37b44860c64fa",
        "Figure3/proteom_data.csv",
        "00c99621e39a9460a9dc475646312a9f441b6795d21907f45087c1b970c6e80b",
    ),
    "verlaat": Source(
        "markvdwiel/GRridge",
        "ef706afe241d95223ad473d1716e33a45dd73307",
        "data/dataVerlaat.rda",
        "532e589a5a95f5f3c19d88292aba9ffd1419702fbda2aa5e30e4b7db2e64fa07",
    ),
    "mirna": Source(
        "Mirrelijn/ecpc",
        "bacc2f84ee78abddc306a74e45bce176675a57f7",
        "Application miRNA data/forMagnusN88.Rdata",
        "403700b4a858558e9f8b0e877fe9561ce41c3aad3016250a2a24fe5d9f420f10",
    ),
}


def find(source: Source) -> Path | None:
    """The verified copy in FWSTATS_DATA or in the cache, if there is one. Never downloads."""
    folder = os.environ.get("FWSTATS_DATA")
    if folder and (own := Path(folder).expanduser() / source.name).is_file():
        if not _is_intact(own, source):
            raise InputError(
                f"{own} is not the published file: its SHA-256 is not {source.sha256}. "
                f"Replace it with {source.url}, or unset FWSTATS_DATA."
            )
        return own
    cached = _cache() / source.name
    return cached if cached.is_file() and _is_intact(cached, source) else None


def fetch(source: Source) -> Path:
    """A verified copy of the file, downloaded if there is none yet."""
    if (path := find(source)) is not None:
        return path
    pooch = require("pooch", "datasets")
    try:
        return Path(pooch.retrieve(source.url, f"sha256:{source.sha256}", source.name, _cache()))
    except (OSError, ValueError) as error:  # pooch reports a wrong sum as a ValueError
        raise OSError(
            f"Could not get {source.name} from {source.url} ({error}). Without a connection, put "
            "a copy in a folder and name that folder in the environment variable FWSTATS_DATA."
        ) from error


def read_r(source: Source) -> dict[str, Any]:
    """The objects in an R data file, by name."""
    rdata = require("rdata", "datasets")
    path = fetch(source)
    with warnings.catch_warnings():
        # Classes that rdata has no converter for, such as tibbles, are read as their base class.
        warnings.filterwarnings("ignore", "Missing constructor")
        # Old R files do not record an encoding.
        return dict(rdata.read_rda(path, default_encoding="latin1"))


def _cache() -> Path:
    return Path(require("pooch", "datasets").os_cache("fwstats"))


def _is_intact(path: Path, source: Source) -> bool:
    return hashlib.sha256(path.read_bytes()).hexdigest() == source.sha256
