"""rasters.md, "gzip"."""

from .deflate.recipe import write_spans
from .deflate.writing import BitWriter
from .errors import require
from .fields import Fields
from .notation import bits


def gzip_stretch(recipe: bytes, own: bytes) -> bytes:
    fields = Fields(recipe, version=3)
    head = fields.prefixed()
    tail = fields.prefixed()
    before = fields.packed()
    after = fields.packed()
    plain = before + own + after
    start = fields.varint()
    require(start <= len(plain), "the spans start past the plain bytes")
    shared = max(fields.varint(255), 1)
    count = fields.varint(2 + len(plain) // 4096)

    out = BitWriter()
    out.put(shared, bits(shared) - 1)
    write_spans(out, fields, plain, start, count, several=True)
    return head + out.whole_bytes + tail
