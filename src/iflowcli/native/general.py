"""The general coder, for long runs of bytes of any kind (csrc/entropy/general.h)."""

from collections.abc import Callable

from iflowcli.errors import CorruptError
from iflowcli.native.entropy import buffer, contents
from iflowcli.native.library import address, check, ffi, lib
from iflowcli.native.meter import Meter
from iflowcli.pool import ordered_map
from iflowcli.progress import Progress, no_progress

_BRIEF_BYTES = 1 << 18


def encode_general(data: bytes | memoryview, progress: Progress = no_progress) -> bytes:
    """The progress is in bytes."""
    with buffer() as stretches, buffer() as out:
        check(lib.survey_stretches(address(data), len(data), stretches))
        plan = ffi.cast("entropy_stretch *", stretches.bytes)
        _run(
            lambda meter: lib.entropy_encode_general(address(data), len(data), plan, out, meter.handle),
            len(data),
            progress,
        )
        return contents(out)


def decode_general(coded: bytes | memoryview, count: int) -> bytes:
    """Undoes `encode_general`. Raises CorruptError for a stream that is invalid."""
    text = bytearray(count)
    _run(
        lambda meter: lib.entropy_decode_general(address(text), count, address(coded), len(coded), meter.handle),
        count,
        no_progress,
    )
    return bytes(text)


def _run(code: Callable[[Meter], int], count: int, progress: Progress) -> None:
    """Long work goes on a thread, so that the caller can show progress and hear Ctrl-C."""
    meter, reported = Meter(), 0

    def report() -> None:
        nonlocal reported
        done = meter.pixels
        progress(done - reported)
        reported = done

    (status,) = ordered_map(code, [meter], int(count > _BRIEF_BYTES), report, meter.stop)
    if status == lib.IFLOW_CORRUPT:
        raise CorruptError("is damaged: its metadata does not decompress")
    check(status)
    progress(count - reported)
