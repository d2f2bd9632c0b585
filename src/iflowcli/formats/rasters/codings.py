"""Frozen, in the direction of writing: between a strip's bytes in the file and its plain ones."""

import re
from collections.abc import Iterable, Iterator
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
_TEXT_AT_ONCE = 1 << 16
_TIFF_CODINGS = {Coding.PACKBITS: tiff.PACKBITS, Coding.LZW: tiff.LZW, Coding.OLD_LZW: tiff.OLD_LZW}
_BITS_REVERSED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


def _source(plain: bytes, threads: int) -> Source:
    return Source(len(plain), lambda start, end: np.frombuffer(plain, np.uint8)[start:end], threads, no_progress)


def read_coded(strip: Strip, coded: Bytes, threads: int | None) -> tuple[Bytes, int, bytes]:
    """At most the strip's plain bytes; how many coded ones follow from those; and the notes that say how.

    With no threads, deflate's notes are spared. Raises CorruptError if they do not decode.
    """
    if strip.bits_reversed:
        coded = bytes(coded).translate(_BITS_REVERSED)
    if strip.coding == Coding.PLAIN:
        return coded[: strip.size], min(strip.size, len(coded)), b""
    if strip.coding in _TIFF_CODINGS:
        return tiff.read(_TIFF_CODINGS[strip.coding], coded, strip.size, strip.stride)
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
    return plain, used, b"" if threads is None else describe_stream(coded[:used], False, _source(plain, threads))


def _read_text(strip: Strip, text: Bytes) -> tuple[bytes, int, bytes]:
    is_bitmap, count = strip.coding == Coding.DIGITS, strip.size * 8 // strip.bits
    number = rb"[01]" if is_bitmap else rb"\d{1,18}+(?!\d)"  # it fits 64 bits, and is never read as two
    if not (found := re.match(rb"(?:\s*+%b){%d}+" % (number, count), text)):
        raise CorruptError("has too few numbers")
    spaced = found[0].replace(b"0", b" 0 ").replace(b"1", b" 1 ") if is_bitmap else found[0]
    values = np.fromstring(spaced, np.int64, count, sep=" ")
    if values.max() > np.iinfo(strip.sample_type).max:
        raise CorruptError("has a number that is too large")
    return values.astype(strip.sample_type).tobytes(), found.end(), re.sub(number, _NUMBER, found[0])


def _write_text(strip: Strip, plain: bytes, notes: Bytes) -> Iterator[bytes]:
    """A stretch at a time, since each number is an object for a while. It ends with the numbers, or with the notes."""
    values, text = np.frombuffer(plain, strip.sample_type), bytes(notes) + _NUMBER
    for start in range(0, len(text), _TEXT_AT_ONCE):
        *spaces, rest = text[start : start + _TEXT_AT_ONCE].split(_NUMBER)
        numbers = (b"%d" % value for value in values[: len(spaces)].tolist())
        yield b"".join(chain.from_iterable(zip(spaces, numbers, strict=False)))
        values = values[len(spaces) :]
        if not len(values):
            return
        yield rest


def write_coded(strip: Strip, plain: bytes, notes: Bytes, threads: int) -> Iterable[Bytes]:
    """Undoes `read_coded`."""
    if strip.bits_reversed:
        pieces = write_coded(strip._replace(bits_reversed=False), plain, notes, threads)
        return (bytes(piece).translate(_BITS_REVERSED) for piece in pieces)
    if strip.coding == Coding.PLAIN:
        return [plain]
    if strip.coding in _TIFF_CODINGS:
        return [tiff.write(_TIFF_CODINGS[strip.coding], plain, notes, strip.stride)]
    if strip.coding == Coding.DEFLATE:
        return replay_stream(Reader(notes), _source(plain, threads))[1]
    return _write_text(strip, plain, notes)
