"""The Handler of gzipped NIfTI files. Their parts are those of the file inside, each with a recipe for its gzip."""

from collections.abc import Iterable

from iflowcli.container.wire import Bytes
from iflowcli.formats import nifti
from iflowcli.formats.base import Kit, Work
from iflowcli.formats.gzip_member import inflated_start, take_one
from iflowcli.formats.gzipped.replay import replay_stretch
from iflowcli.formats.nifti import find, read_envelope, tied_to_the_bytes

__all__ = ["find", "read_envelope", "take_one", "tied_to_the_bytes"]


def peek_pixels(start: bytes) -> int:
    """See Handler."""
    return nifti.peek_pixels(inflated_start(start))


def put_together(kit: Kit, work: Work) -> Iterable[Bytes]:
    """See Handler. With no recipe, that gives the part of the file inside."""
    pieces = nifti.put_together(kit, work)
    return replay_stretch(kit.recipe, pieces, work) if kit.recipe else pieces
