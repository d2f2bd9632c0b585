"""What a format does for the archive."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from iflowcli.container.wire import Bytes
from iflowcli.limits import MAX_PIXELS
from iflowcli.native.graphics import Palette
from iflowcli.picture import Header, Picture


@dataclass(frozen=True)
class Work:
    """The limits and the means that a format works with."""

    max_pixels: int = MAX_PIXELS
    threads: int = 1
    hurried: bool = False  # the output is only read back, so its size does not matter


class Parts(NamedTuple):
    """A file taken apart. The envelope is all else that it holds, in a form of the format's own."""

    picture: Picture
    envelope: bytes
    flaw: str = ""  # why the two do not hold all of the file, if they do not


class Handler(Protocol):
    """A format's module."""

    def peek_pixels(self, start: bytes) -> int:
        """The size that a file's first bytes claim, unchecked; 0 if they do not tell."""

    def take_apart(self, data: Bytes, work: Work) -> Parts:
        """Raises InputError for an invalid file."""

    def read_envelope(self, header: Header, frames: int, envelope: Bytes, work: Work) -> Palette | None:
        """Checks a record's envelope before any sample is decoded, and gives the palette that it holds."""

    def put_together(self, parts: Parts, work: Work) -> Iterable[Bytes]:
        """The file, in pieces that are made as they are taken."""
