"""Adaptive coding of what is not pixels (csrc/entropy)."""

from typing import Any

from iflowcli.native.library import address, check, ffi, lib


def buffer() -> Any:
    """An `iflow_buffer` for the C to write into. It is released with its last reference, or by `with`."""
    return ffi.gc(ffi.new("iflow_buffer *"), lib.buffer_release)


def contents(handle: Any) -> bytes:
    """A copy of what a buffer holds."""
    return ffi.buffer(handle.bytes, handle.size)[:] if handle.size else b""


def encode_bytes(data: bytes, known: bytes) -> bytes:
    """`known` is text that the decoder has too."""
    values = bytearray(known + data)
    with buffer() as out:
        check(lib.entropy_code_bytes(address(values), len(known), len(values), ffi.NULL, 0, out))
        return contents(out)


def decode_bytes(coded: bytes | memoryview, count: int, known: bytes) -> bytes:
    """Undoes `encode_bytes`. Any input decodes to something."""
    values = bytearray(known + bytes(count))
    check(lib.entropy_code_bytes(address(values), len(known), len(values), address(coded), len(coded), ffi.NULL))
    return bytes(values[len(known) :])


def encode_guessed(values: bytes, guesses: bytes) -> bytes:
    """Values below 8, given a guess at each."""
    with buffer() as out:
        check(lib.entropy_code_guessed(address(values), address(guesses), len(values), ffi.NULL, 0, out))
        return contents(out)


def decode_guessed(coded: bytes | memoryview, guesses: bytes) -> bytes:
    """Undoes `encode_guessed`."""
    values = bytearray(len(guesses))
    check(
        lib.entropy_code_guessed(address(values), address(guesses), len(values), address(coded), len(coded), ffi.NULL)
    )
    return bytes(values)
