"""Frozen: varints, length-prefixed bytes, and packed blobs."""

from iflowcli.errors import CorruptError, LimitError
from iflowcli.limits import MAX_METADATA

Bytes = bytes | memoryview


class Truncated(CorruptError):
    """A field runs past the end."""

    def __init__(self) -> None:
        super().__init__("is truncated")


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


def packed(data: bytes) -> bytes:
    """A blob, compressed where that pays. bzip2, since deflate libraries differ in the bytes that they write."""
    plain = varints(2 * len(data)) + data
    if len(data) < 96:
        return plain
    import bz2

    if len(data) > 1 << 20 and _is_dense(data):
        return plain
    return min(plain, varints(2 * len(data) + 1) + prefixed(bz2.compress(data)), key=len)


def _is_dense(data: bytes) -> bool:
    """Whether samples of a long blob refuse to shrink, as chunks that are already deflated do."""
    import bz2

    sample = b"".join(data[start : start + 8192] for start in range(0, len(data), len(data) // 16))
    return len(bz2.compress(sample)) >= len(sample)


class Reader:
    """Takes fields from the front. Each raises CorruptError rather than read past the end."""

    def __init__(self, data: Bytes) -> None:
        self._data, self._position = memoryview(data), 0

    @property
    def left(self) -> int:
        """How many bytes remain."""
        return len(self._data) - self._position

    def take(self, count: int) -> memoryview:
        """A view, not a copy."""
        if count > self.left:
            raise Truncated
        self._position += count
        return self._data[self._position - count : self._position]

    def byte(self) -> int:
        """As a number."""
        return self.take(1)[0]

    def varint(self, most: int = 1 << 62) -> int:
        """Refused if it is above `most`."""
        number = 0
        for shift in range(0, 63, 7):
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

    def packed(self, most: int = MAX_METADATA) -> bytes:
        """Undoes `packed`, unless that would give more than `most` bytes."""
        size, compressed = divmod(self.varint(), 2)
        if size > most:
            raise LimitError(f"claims {size:,} bytes of metadata, over the limit of {most:,}; see --max-pixels")
        if not compressed:
            return bytes(self.take(size))
        import bz2

        stream, inflater = self.prefixed(), bz2.BZ2Decompressor()
        try:
            data = inflater.decompress(stream, size + 1)
        except OSError:
            data = b""
        if len(data) != size or not inflater.eof or inflater.unused_data:
            raise CorruptError("is damaged: its metadata does not decompress")
        return data
