"""The true arrays and the shown pages of the goldens in parts are those that arrays.json records.

For each golden, that table has an entry for each file of parts in it: its `array`, and its `pages` as they are shown.
Each of those is "dtype shape crc", or null if it is refused. The crc is over the elements in C order, in that dtype.
"""

import json
import zlib

import goldens
import pytest

from reference.errors import Refused
from reference.pages import files_of_parts
from reference.showing import shown_page

BRANCHES = goldens.GOLDEN / "branches"
TABLE = BRANCHES / "series/arrays.json"
AREAS = "parts", "series", "numbers", "strips"
GOLDENS = [path for path in goldens.valid_files() if path.parent.name in AREAS]


def checksum(give, *arguments):
    try:
        array = give(*arguments)
    except Refused:
        return None
    shape = "x".join(map(str, array.shape))
    return f"{array.dtype.str} {shape} {zlib.crc32(array.tobytes()):08x}"


def checksums_of(path):
    return [
        {"array": checksum(file.array), "pages": [checksum(shown_page, file, page) for page in range(file.pages)]}
        for file in files_of_parts(path.read_bytes())
    ]


@pytest.mark.parametrize("path", GOLDENS, ids=goldens.name_of)
def test_a_golden_gives_its_arrays_and_pages(path):
    assert checksums_of(path) == json.loads(TABLE.read_text())[f"{path.parent.name}/{path.stem}"]
