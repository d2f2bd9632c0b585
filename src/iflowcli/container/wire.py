"""Frozen: varints, length-prefixed bytes, and packed blobs."""

from iflowcli.container.common_metadata import COMMON_METADATA
from iflowcli.errors import CorruptError, LimitError
from iflowcli.limits import MAX_METADATA
from iflowcli.native import entropy, general
from iflowcli.progress import Progress, no_progress

Bytes = bytes | memoryview
CRC_BYTES = 4
_METHODS = 4
_PLAIN, _BZIP2, _MIXED, _GENERAL = range(_METHODS)
_VARINT_SHIFTS = range(0, 63, 7)
_LONGEST_TABLE = 3 << 16
_MOST_MIXED = 1 << 17  # it takes about a microsecond a byte
_LEAST_GENERAL = 1 << 13  # below this the metadata model does as well
_WORTH_A_VERSION = 32  # the general coder must save one byte in so many
_ALWAYS_TRIED = 1 << 20  # bytes; a longer blob goes to bzip2 only if samples of it shrink
_SAMPLES, _SAMPLE_BYTES = 16, 8192


class Truncated(CorruptError):
    """A field runs past the end."""

    def __init__(self) -> None:
        super().__init__("is truncated")


def require(holds: object, what: str) -> None:
    """Raises CorruptError unless a rule about `what` holds."""
    if not holds:
        raise CorruptError(f"is damaged: {what} is invalid")


def varints(*numbers: int) -> bytes:
    """Seven bits a byte, lowest first."""
    out = bytearray()
    for number in numbers:
        while number >= 0x80:
            out.append(number & 0x7F | 0x80)
            number >>= 7
        out.append(number)
    return bytes(out)


def prefixed(data: Bytes) -> bytes:
    """The length, then the bytes."""
    return varints(len(data)) + data


def write_crc(crc: int) -> bytes:
    """Lowest byte first."""
    return crc.to_bytes(CRC_BYTES, "little")


def packed(data: Bytes, known: bytes = COMMON_METADATA) -> bytes:
    """A blob, compressed where that pays, as version 2 allows. It may repeat what is `known`.

    Long ones take bzip2, since deflate libraries differ in what they write.
    """
    ways = [varints(_METHODS * len(data) + _PLAIN) + data]
    if len(data) <= _MOST_MIXED:
        ways.append(varints(_METHODS * len(data) + _MIXED) + prefixed(entropy.encode_bytes(bytes(data), known)))
    elif len(data) <= _ALWAYS_TRIED or not _is_dense(data):
        import bz2

        ways.append(varints(_METHODS * len(data) + _BZIP2) + prefixed(bz2.compress(data)))
    return min(ways, key=len)


def packed_tightly(data: Bytes, known: bytes = COMMON_METADATA, progress: Progress = no_progress) -> bytes:
    """Like `packed`, but slower on a long blob, and perhaps in need of version 3. The progress is in bytes."""
    if len(data) < _LEAST_GENERAL:
        return packed(data, known)
    tight = varints(_METHODS * len(data) + _GENERAL) + prefixed(general.encode_general(data, progress))
    if len(data) > _MOST_MIXED:
        return tight if len(tight) < len(data) else varints(_METHODS * len(data) + _PLAIN) + data
    usual = packed(data, known)
    return tight if len(usual) - len(tight) > len(usual) // _WORTH_A_VERSION else usual


def needs_version_3(field: bytes) -> bool:
    """Of a packed field."""
    return field[0] % _METHODS == _GENERAL


def _is_dense(data: Bytes) -> bool:
    """Whether samples of a long blob refuse to shrink, as chunks that are already deflated do."""
    import bz2

    sample = b"".join(data[at : at + _SAMPLE_BYTES] for at in range(0, len(data), len(data) // _SAMPLES))
    return len(bz2.compress(sample)) >= len(sample)


class Reader:
    """Takes fields from the front. Each raises CorruptError rather than read past the end."""

    version = 2  # of the format; a reader of an earlier file sets it
    skips_long = False  # whether a packed field too long to be part of a layout is passed over, as empty

    def __init__(self, data: Bytes) -> None:
        self._data, self._position = memoryview(data), 0

    @property
    def left(self) -> int:
        """How many bytes remain."""
        return len(self._data) - self._position

    @property
    def taken_bytes(self) -> int:
        """How many there have been."""
        return self._position

    def so_far(self) -> Bytes:
        """All that was taken."""
        return self._data[: self._position]

    def take(self, count: int) -> memoryview:
        """A view, not a copy."""
        start = self._position
        if start + count > len(self._data):
            raise Truncated
        self._position = start + count
        return self._data[start : start + count]

    def byte(self) -> int:
        """As a number."""
        if self._position == len(self._data):
            return self.take(1)[0]  # which refuses, or in a reader of a stream waits for more
        self._position += 1
        return self._data[self._position - 1]

    def varint(self, most: int = 1 << 62) -> int:
        """Refused if it is above `most`."""
        number = 0
        for shift in _VARINT_SHIFTS:
            byte = self.byte()
            number |= (byte & 0x7F) << shift
            if byte < 0x80 and number <= most:
                return number
            if number > most:
                break
        raise CorruptError("is damaged: a number is out of range")

    def prefixed(self) -> memoryview:
        """Undoes `prefixed`."""
        return self.take(self.varint())

    def crc(self) -> int:
        """Undoes `write_crc`."""
        return int.from_bytes(self.take(CRC_BYTES), "little")

    def packed(self, most: int = MAX_METADATA, known: bytes = COMMON_METADATA) -> bytes:
        """Undoes `packed`, unless that would give more than `most` bytes."""
        size, method = divmod(self.varint(), 2 if self.version == 1 else _METHODS)
        if size > most:
            raise LimitError(f"claims {size:,} bytes of metadata, over the limit of {most:,}; see --max-pixels")
        if method == _PLAIN:
            return bytes(self.take(size))
        if self.skips_long and size > _LONGEST_TABLE:
            return bytes(self.prefixed()[:0])
        if method == _MIXED and size <= _MOST_MIXED:
            return entropy.decode_bytes(self.prefixed(), size, known)
        if method == _GENERAL and self.version >= 3:
            return general.decode_general(self.prefixed(), size)
        if method != _BZIP2:
            raise CorruptError("is damaged: its metadata is packed in no known way")
        import bz2

        stream, inflater = self.prefixed(), bz2.BZ2Decompressor()
        try:
            data = inflater.decompress(stream, size + 1)
        except OSError:
            data = b""
        if len(data) != size or not inflater.eof or inflater.unused_data:
            raise CorruptError("is damaged: its metadata does not decompress")
        return data
