"""Frozen, in the direction of writing: between a strip's bytes in the file and its plain ones."""

import re
from collections.abc import Iterable
from itertools import chain

import numpy as np
from zlib_ng import zlib_ng

from iflowcli.container.wire import Bytes, Reader
from iflowcli.errors import CorruptError
from iflowcli.formats.deflate import Source, describe_stream, replay_stream
from iflowcli.formats.rasters.strip import Coding, Strip
from iflowcli.native import tiff
from iflowcli.progress import no_progress

_NUMBER = b"\0"  # stands for one in the notes of a text


def _source(plain: bytes, threads: int) -> Source:
    return Source(len(plain), lambda start, end: np.frombuffer(plain, np.uint8)[start:end], threads, no_progress)


def read_coded(strip: Strip, coded: Bytes, threads: int) -> tuple[Bytes, int, bytes]:
    """At most the strip's plain bytes; how many coded ones follow from those; and the notes that say how.

    Raises CorruptError if they do not decode.
    """
    if strip.coding == Coding.PLAIN:
        return coded[: strip.size], min(strip.size, len(coded)), b""
    if strip.coding in (Coding.PACKBITS, Coding.LZW):
        return tiff.read(strip.coding == Coding.LZW, coded, strip.size, strip.stride)
    if strip.coding != Coding.DEFLATE:
        return _read_text(strip, coded)
    inflater = zlib_ng.decompressobj()
    try:
        plain = inflater.decompress(coded, strip.size + 1)
    except zlib_ng.error:  # type: ignore[misc]
        plain = b""
    if not inflater.eof or not 0 < len(plain) <= strip.size:
        raise CorruptError("does not inflate")
    used = len(coded) - len(inflater.unused_data)
    return plain, used, describe_stream(coded[:used], False, _source(plain, threads))


def _read_text(strip: Strip, text: Bytes) -> tuple[bytes, int, bytes]:
    number, count = rb"[01]" if strip.coding == Coding.DIGITS else rb"\d{1,5}", strip.size * 8 // strip.bits
    if not (found := re.match(rb"(?:\s*+%b){%d}+" % (number, count), text)):
        raise CorruptError("has too few numbers")
    spaced = found[0].replace(b"0", b" 0 ").replace(b"1", b" 1 ") if strip.coding == Coding.DIGITS else found[0]
    values = np.array(spaced.split(), np.int64).astype(strip.sample_type)[:count]
    return values.tobytes(), found.end(), re.sub(number, _NUMBER, found[0])


def write_coded(strip: Strip, plain: bytes, notes: Bytes, threads: int) -> Iterable[Bytes]:
    """Undoes `read_coded`."""
    if strip.coding == Coding.PLAIN:
        return [plain]
    if strip.coding in (Coding.PACKBITS, Coding.LZW):
        return [tiff.write(strip.coding == Coding.LZW, plain, notes, strip.stride)]
    if strip.coding == Coding.DEFLATE:
        return replay_stream(Reader(notes), _source(plain, threads))[1]
    numbers = (b"%d" % value for value in np.frombuffer(plain, strip.sample_type).tolist())
    return [b"".join(chain.from_iterable(zip(bytes(notes).split(_NUMBER), numbers, strict=False)))]
