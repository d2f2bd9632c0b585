"""LZW and PackBits (csrc/formats/tiff)."""

from iflowcli.errors import CorruptError
from iflowcli.native.entropy import buffer, contents
from iflowcli.native.library import address, check, ffi, lib

PACKBITS, LZW, OLD_LZW = range(3)
_READERS = lib.tiff_read_packbits, lib.tiff_read_lzw, lib.tiff_read_old_lzw
_WRITERS = lib.tiff_write_packbits, lib.tiff_write_lzw, lib.tiff_write_old_lzw


def read(coding: int, coded: bytes | memoryview, most: int, row_size: int) -> tuple[bytes, int, bytes]:
    """The plain bytes, how many of the coded ones `write` gives back, and the notes that it needs for that."""
    assert row_size > 0
    plain = bytearray(most)
    strip = ffi.new("tiff_strip *", [address(plain), most, row_size, 0])
    with buffer() as notes:
        check(_READERS[coding](address(coded), len(coded), strip, notes))
        return bytes(plain[: strip.size]), strip.used, contents(notes)


def write(coding: int, plain: bytes, notes: bytes | memoryview, row_size: int) -> bytes:
    """Undoes `read`."""
    assert row_size > 0
    strip = ffi.new("tiff_strip *", [address(plain), len(plain), row_size, 0])
    with buffer() as coded:
        status = _WRITERS[coding](address(notes), len(notes), strip, coded)
        if status == lib.IFLOW_CORRUPT:
            raise CorruptError("is damaged: a strip's notes do not fit its bytes")
        check(status)
        return contents(coded)
