"""Encoder's choice: a gzip file as the file inside, and a recipe for each part of that."""

from collections.abc import Iterator

import numpy as np

from iflowcli.container.wire import Bytes
from iflowcli.errors import CorruptError, FileError, VerifyError, describe
from iflowcli.formats.base import Work
from iflowcli.formats.deflate import Source, describe_spans
from iflowcli.formats.gzip_member import Inflater, header_length
from iflowcli.formats.gzipped.replay import Stretch, replay_stretch, write_stretch
from iflowcli.formats.on_disk import Spool
from iflowcli.formats.rasters.found import UnreachableError
from iflowcli.formats.readable import Readable, WholeFile, read_within
from iflowcli.native import deflate
from iflowcli.progress import no_progress

_MOST_HELD_BYTES = 1 << 26
_MOST_TRAILING_BYTES = 1 << 16
_GZIP_MAGIC = b"\x1f\x8b"
_WINDOW_BYTES = 1 << 15  # as far as a match reaches
_SPAN_TOKENS = 1 << 18
_LEAST_SPAN_BITS, _MOST_SPAN_BITS = 1 << 16, 1 << 23
# A span's last block may hold four times its tokens, of up to six bytes each, or be a stored one.
_MOST_SPAN_BYTES = _MOST_SPAN_BITS // 8 + 4 * 6 * _SPAN_TOKENS + (1 << 17)


def inflated(file: Readable) -> Readable:
    """The file inside, which goes to a temporary file if it is large. Raises InputError unless there is just one."""
    inflater, plain = Inflater(), bytearray()
    spool: Spool | None = None
    try:
        for piece in inflater.pieces_of_file(file):
            plain += piece
            if len(plain) > _MOST_HELD_BYTES:
                spool = Spool() if spool is None else spool
                spool.extend(plain)
                plain.clear()
        if spool is not None:
            spool.extend(plain)
    except OSError as error:
        raise FileError(f"cannot be inflated into the temporary folder: {describe(error)}") from None
    if file.read(inflater.used, len(_GZIP_MAGIC)) == _GZIP_MAGIC or len(file) - inflater.used > _MOST_TRAILING_BYTES:
        raise UnreachableError("it has several gzip members")
    return WholeFile(memoryview(plain)) if spool is None else spool.finished()


class Describer:
    """Is asked for each part of `plain` in turn."""

    def __init__(self, file: Readable, plain: Readable, work: Work) -> None:
        self._file, self._plain, self._work = file, plain, work
        self._stream_start = header_length(file)
        self._parser = deflate.Parser(
            lambda at, size: read_within(file, self._stream_start + at, size), _MOST_SPAN_BYTES
        )
        self._bytes_given = 0  # of the file
        self._last_rate = 8 * len(file), len(plain)  # bits for plain bytes

    def describe(self, start: int, plain: Bytes, is_last: bool) -> tuple[bytes, Bytes]:
        """The recipe of the part that has those plain bytes, and the bytes of the file that it is proved to give."""
        parser, end = self._parser, start + len(plain)
        first_bit, first_plain = parser.bit, parser.plain_end
        spans = list(self._spans_up_to(None if is_last else end))
        known_start = min(max(first_plain - _WINDOW_BYTES, 0), start) if spans else start
        known_end = max(parser.plain_end + deflate.FUTURE, end) if spans else end
        before, after = self._between(known_start, start), self._between(end, known_end)
        known = np.frombuffer(b"".join([before, plain, after]), np.uint8)
        source = Source(len(known), lambda first, last: known[first:last], self._work.threads, no_progress)
        moved = (span._replace(start=span.start - known_start, end=span.end - known_start) for span in spans)

        given, spans_end = self._bytes_given, self._stream_start + parser.bit // 8
        self._bytes_given = len(self._file) if is_last else spans_end
        data = read_within(self._file, given, self._bytes_given - given)
        head, tail = data[: max(self._stream_start - given, 0)], data[spans_end - given :]
        leading_one = 1 << first_bit % 8
        shared = leading_one | read_within(self._file, self._stream_start + first_bit // 8, 1)[0] % leading_one
        spans_start = first_plain - known_start if spans else 0
        try:
            recipe = write_stretch(
                Stretch(head, tail, before, after, spans_start, shared, describe_spans(moved, source))
            )
            if b"".join(replay_stretch(recipe, [plain], self._work)) == data:
                return recipe, data
        except CorruptError:
            pass
        raise VerifyError("failed verification: its gzip data could not be rebuilt")

    def _between(self, start: int, end: int) -> Bytes:
        return read_within(self._plain, start, end - start)

    def _spans_up_to(self, end: int | None) -> Iterator[deflate.Span]:
        """Ever shorter ones, since what the last overshoots by must be kept twice."""
        parser = self._parser
        while not parser.has_ended and (end is None or parser.plain_end < end):
            bits, size = self._last_rate
            wanted = _MOST_SPAN_BITS if end is None else (end - parser.plain_end) * bits // (2 * max(size, 1))
            span = parser.next_span(_SPAN_TOKENS, min(max(wanted, _LEAST_SPAN_BITS), _MOST_SPAN_BITS))
            self._last_rate = span.bits, span.end - span.start
            yield span
