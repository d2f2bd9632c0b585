"""jpeg-files.md, "The dictionary". It is long, so it is read from the page itself."""

import ast
import zlib
from functools import cache
from pathlib import Path

PAGE = Path(__file__).resolve().parents[3] / "docs/format/jpeg-files.md"


@cache
def jpeg_dictionary() -> bytes:
    _, section = PAGE.read_text(encoding="utf-8").split("## The dictionary\n")
    strings = section.split("```python\n")[1].split("\n```")[0]
    dictionary: bytes = ast.literal_eval(f"({strings})")
    assert (len(dictionary), zlib.crc32(dictionary)) == (9177, 0x39315EB4)
    return dictionary
