"""Frozen: a stretch of a gzip file, from a stretch of the file inside. docs/format/rasters.md is the specification."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from iflowcli.container.wire import Bytes, Reader, packed, prefixed, varints
from iflowcli.formats.base import Work
from iflowcli.formats.deflate import Source, replay_spans
from iflowcli.limits import most_metadata
from iflowcli.progress import no_progress

_MOST_SHARED = 0xFF


class Stretch(NamedTuple):
    """A recipe. Spans end where the writer's blocks did, so they need some plain bytes from the parts next door."""

    head: Bytes  # of the file, before the spans
    tail: Bytes  # and after them
    before: Bytes  # plain bytes
    after: Bytes
    start: int  # of the first span, from the start of `before`
    shared: int  # the bits of its first byte that the span before it wrote, under a leading one
    spans: Bytes


def write_stretch(stretch: Stretch) -> bytes:
    """As the record has it."""
    head, tail, before, after, start, shared, spans = stretch
    return b"".join([prefixed(head), prefixed(tail), packed(before), packed(after), varints(start, shared), spans])


def replay_stretch(recipe: Bytes, plain: Iterable[Bytes], work: Work) -> Iterator[Bytes]:
    """Raises CorruptError unless the recipe fits the plain bytes."""
    reader, most = Reader(recipe), most_metadata(work.max_pixels, len(recipe))
    head, tail, before, after = reader.prefixed(), reader.prefixed(), reader.packed(most), reader.packed(most)
    start, shared = reader.varint(), reader.varint(_MOST_SHARED)
    known = np.frombuffer(b"".join([before, *plain, after]), np.uint8)
    source = Source(len(known), lambda first, end: known[first:end], work.threads, no_progress)
    yield head
    yield from replay_spans(reader, source, start, shared)
    yield tail
