"""Outputs that are written to rather than replaced: devices, FIFOs, and names for a file that is already open."""

import os
import re
import select
import stat
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from iflowcli.container.wire import Bytes

_BUFFER_BYTES = 1 << 16
_MOST_LINKS = 40
_FOLDER_OF_DESCRIPTORS = re.compile(r"/dev/fd|/proc/(\d+)(?:/task/\d+)?/fd")


class Descriptor(NamedTuple):
    """An open file's number, in this process or in another."""

    number: int
    is_ours: bool


def descriptor_named(path: str | Path) -> Descriptor | None:
    """What /dev/stdout, /dev/fd/3 or a link to one stands for."""
    for _ in range(_MOST_LINKS):
        folder, name = os.path.split(path)
        if name.isdecimal() and (found := _FOLDER_OF_DESCRIPTORS.fullmatch(os.path.realpath(folder))):
            return Descriptor(int(name), found[1] is None or found[1] == os.readlink("/proc/self"))
        if not os.path.islink(path):
            break
        path = os.path.join(folder, os.readlink(path))
    return None


def is_stream(path: Path) -> bool:
    """Whether the path is a device, a FIFO, a socket or a descriptor, whatever that is open on."""
    if descriptor_named(path):
        return True
    try:
        mode = os.stat(path).st_mode
    except OSError:
        return False
    return not stat.S_ISREG(mode) and not stat.S_ISDIR(mode)


def write_to_stream(path: Path, pieces: Iterable[Bytes]) -> int:
    """A descriptor is written where it stands, since opening its name afresh would lose that place."""
    descriptor = descriptor_named(path)
    if descriptor and descriptor.is_ours:
        return write_all(descriptor.number, pieces)
    with path.open("ab" if descriptor else "wb", buffering=0) as stream:
        return write_all(stream.fileno(), pieces)


def write_all(descriptor: int, pieces: Iterable[Bytes]) -> int:
    """Returns how many bytes there were. An empty piece hands on all before it, for a reader that is waiting."""
    written, held = 0, bytearray()
    for piece in pieces:
        if 0 < len(piece) < _BUFFER_BYTES - len(held):
            held += piece
        else:
            written += _write(descriptor, held) + _write(descriptor, piece)
            held = bytearray()
    return written + _write(descriptor, held)


def _write(descriptor: int, data: Bytes | bytearray) -> int:
    done = 0
    while done < len(data):
        try:
            done += os.write(descriptor, memoryview(data)[done:])
        except BlockingIOError:  # whoever shares the pipe has made it non-blocking
            select.select([], [descriptor], [])
    return done
