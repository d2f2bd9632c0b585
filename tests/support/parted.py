"""Files of many parts that are small enough to test with."""

import io

import numpy as np
import pytest
import tifffile

from iflowcli.archive.listing import list_files
from iflowcli.codec.settings import Settings
from iflowcli.files import batch, sources
from iflowcli.files.members import compressing, in_turn, restoring
from iflowcli.formats import feed
from iflowcli.formats.rasters import cutting
from iflowcli.formats.readable import WholeFile
from iflowcli.progress import no_progress
from iflowcli.stages import finish

BUDGET = cutting.Budget(sample_bytes=4096, other_bytes=2048)
QUICK = Settings(1, fast=True)


@pytest.fixture
def small_parts(monkeypatch):
    """Every file counts as large: it is cut finely, read from disk, and spooled from a pipe."""
    monkeypatch.setattr(cutting, "BUDGET", BUDGET)
    monkeypatch.setattr(feed, "_MOST_HELD_BYTES", 1000)
    for module in (sources, batch):
        monkeypatch.setattr(module, "MOST_READ_AT_ONCE", 1000)


def samples(*shape, dtype=np.uint16, seed=0):
    """No two pages or tiles are alike."""
    return np.random.default_rng(seed).integers(1, 200, shape).astype(dtype)


def tiff_of(array, **options):
    options.setdefault("photometric", "minisblack")
    tifffile.imwrite(file := io.BytesIO(), array, **options)
    return file.getvalue()


def compressed(source, settings=QUICK):
    """The .ifl file, and any warning."""
    members = list(map(finish, compressing(source, settings, no_progress, b"")))
    return b"".join(in_turn(members, False)), members[-1].warning


def restored(source, settings=QUICK):
    return b"".join(in_turn(map(finish, restoring(source, settings, no_progress)), False))


def piped(data):
    return feed.Feed(io.BytesIO(data))


def parts_of(ifl):
    (file,) = list_files(WholeFile(ifl))
    return file.records
