"""The format pages are enough to decode the samples of every golden file outside the deep flows."""

import ast
import sys
from pathlib import Path

import numpy as np
import png
import pytest
from goldens import REFUSED, name_of, refused_files, valid_files

from reference.errors import Refused
from reference.painting import samples_of, stored_file
from reference.record import Source, read_records

DEEP_FLOWS = [path for path in valid_files() if name_of(path).startswith(("flowpp", "branches/flow"))]
# These need their envelopes to give samples, so test_reference_files.py decodes them.
DECODED_AS_FILES = Source.JPEG, Source.GIF
AREAS = "container", "photo", "corrected", "graphics", "fast", "jpeg"


def decode(path):
    """Each record's frames or its stored file, checked against its content crc."""
    return [
        stored_file(record) if record.source == Source.STORED else samples_of(record)
        for record in read_records(path.read_bytes())
        if record.source not in DECODED_AS_FILES
    ]


def holds_samples(path):
    data = path.read_bytes()
    source = data[5] & 7
    if source == 7:
        source += data[6]
    return data[4] < 3 or source not in DECODED_AS_FILES


@pytest.mark.parametrize(
    "path", [path for path in valid_files() if path not in DEEP_FLOWS and holds_samples(path)], ids=name_of
)
def test_a_golden_file_gives_its_samples(path):
    contents = decode(path)
    assert contents
    beside = path.with_suffix(".png")
    if not beside.exists():
        return
    if isinstance(contents[0], bytes):
        assert contents[0] == beside.read_bytes()
    else:
        width, height, rows, _ = png.Reader(bytes=beside.read_bytes()).read()
        assert np.array_equal(contents[0][0], np.array(list(rows)).reshape(height, width, -1))


@pytest.mark.parametrize("path", DEEP_FLOWS, ids=name_of)
def test_a_deep_flow_is_refused(path):
    # A flow that does not ship with iflow is known only by its id.
    with pytest.raises(Refused, match=r"flowpp\d* is a deep flow|a model is unknown"):
        decode(path)


@pytest.mark.parametrize(
    "path", [path for path in refused_files() if path.parent == REFUSED or path.parent.name in AREAS], ids=name_of
)
def test_a_refused_file_is_refused(path):
    with pytest.raises(Refused):
        decode(path)


def test_the_reference_imports_only_numpy_and_the_standard_library():
    imported = set()
    for path in Path(__file__).parent.rglob("*.py"):
        if not path.name.startswith(("test_", "conftest")):
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if isinstance(node, ast.Import):
                    imported |= {alias.name.partition(".")[0] for alias in node.names}
                elif isinstance(node, ast.ImportFrom) and node.level == 0:
                    imported.add(node.module.partition(".")[0])
    assert imported - sys.stdlib_module_names - {"reference"} == {"numpy"}
