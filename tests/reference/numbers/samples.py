"""numbers.md: from the level picture to the picture."""

import numpy as np

from ..errors import require
from ..fields import Fields
from ..kind import Kind, Sample
from ..shape import Array, Shape
from .keys import bits_of_key
from .ruler import read_ruler
from .section import PACKED, Numbers, Run
from .slab import Slab


def samples_of_numbers(numbers: Numbers, levels: Array, shape: Shape, kind: Kind) -> Array:
    if numbers.form == PACKED:
        return _unpacked(numbers.packed, shape, kind.sample)
    patterns: list[int] = []
    top = 0
    for run in numbers.runs:
        patterns += _patterns(run, levels[top : top + run.rows, :, 0], kind.sample)
        top += run.rows
    samples = np.array(patterns, np.uint64).astype(np.int64)
    if numbers.turned:
        samples = samples.reshape(kind.planes, shape.width, -1).transpose(0, 2, 1)
    return samples.reshape(shape.height, shape.width, 1)


def _unpacked(contents: bytes, shape: Shape, sample: Sample) -> Array:
    fields = Fields(contents, version=3)
    content = fields.packed()
    length = shape.height * shape.width * shape.channels * sample.size
    require(fields.left == 0, "bytes follow the packed samples")
    require(len(content) == length, "the packed samples have the wrong length")
    return np.frombuffer(content, f"<u{sample.size}").astype(np.int64).reshape(shape.height, shape.width, -1)


def _patterns(run: Run, levels: Array, sample: Sample) -> list[int]:
    """The bits of the run's samples, in reading order."""
    ruler = read_ruler(run, sample)
    patterns = []
    for number, (decisions, raw_bits) in enumerate(run.slabs):
        rows = levels[number * run.slab_rows : (number + 1) * run.slab_rows]
        slab = Slab(ruler, sample.depth, decisions, raw_bits, rows.size)
        for y, row in enumerate(rows.tolist()):
            for x, level in enumerate(row):
                patterns.append(bits_of_key(slab.key(x, y, level), sample))
    return patterns
