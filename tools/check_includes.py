"""Holds the includes in csrc to its floors, as import-linter holds Python's imports."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

# From the top. A file may include its own folder and the floors below. Those on one floor do not include each other.
FLOORS = (("reader", "formats"), ("survey",), ("models", "numbers"), ("entropy",), ("simd", "ubcs"), ("base",))
# A decoder must link without the encoder's searches.
FORBIDDEN = {("reader", "survey")}

_HEIGHTS = {room: -depth for depth, floor in enumerate(FLOORS) for room in floor}
_INCLUDE = re.compile(r'^\s*#\s*include\s+"([^"]+)"', re.MULTILINE)


def room_of(path: str) -> str:
    """A folder at the top of csrc, or the coder's two files."""
    return path.split("/")[0].split(".")[0]


def faults(csrc: Path) -> Iterator[str]:
    """One line for each file or include that is out of place."""
    for path in sorted(csrc.rglob("*.[ch]")):
        name = path.relative_to(csrc).as_posix()
        room = room_of(name)
        if room not in _HEIGHTS:
            yield f"{name} is on no floor"
            continue
        for included in _INCLUDE.findall(path.read_text("utf-8")):
            target = room_of(included)
            if target not in _HEIGHTS or ".." in included:
                yield f"{name} includes {included}, which is not a path from csrc"
            elif target != room and (_HEIGHTS[target] >= _HEIGHTS[room] or (room, target) in FORBIDDEN):
                yield f"{name} may not include {included}"


if __name__ == "__main__":
    sys.exit("\n".join(faults(Path(__file__).resolve().parent.parent / "csrc")) or None)
