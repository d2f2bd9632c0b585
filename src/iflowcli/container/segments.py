"""Frozen: segments, and how they name their models. See docs/format/README.md."""

from iflowcli.container.record import (
    COPY,
    MAX_SEGMENT_PIXELS,
    MAX_SEGMENT_SIDE,
    Groups,
    ModelRef,
    Segment,
)
from iflowcli.container.wire import Reader, prefixed, require, varints
from iflowcli.limits import MAX_SIDE
from iflowcli.picture import Offset, Rect

_HAS_RECT, _USES_BEFORE, _HAS_HELPER = 4, 8, 16
_COPY_FLAGS = 3
_GROUPS_MASK, _MODEL_SHIFT = 3, 5
_MAX_MODELS = 8
_ID_BYTES, _MOST_NAME_BYTES = 4, 255  # of a model that is not shipped


def write_model(model: ModelRef) -> bytes:
    """By its number if it is shipped, and else by its id and name."""
    return model.id if len(model.id) == 1 else b"\0" + model.id + prefixed(model.name.encode())


def write_segment_head(segment: Segment, frame: Rect, models: list[ModelRef]) -> bytes:
    """All but its payload. A model that is new joins `models`."""

    def name(model: ModelRef) -> tuple[int, bytes]:
        if model in models:
            return models.index(model), b""
        models.append(model)
        return len(models) - 1, write_model(model)

    if segment.offset:
        return bytes([_COPY_FLAGS]) + varints(*segment.rect, *(2 * abs(step) - (step < 0) for step in segment.offset))
    placed = segment.rect != frame.extent
    index, declaration = name(segment.model)
    flags = segment.groups | index << _MODEL_SHIFT | _HAS_RECT * placed | _HAS_HELPER * bool(segment.helper)
    flags |= _USES_BEFORE * (segment.uses_before or segment.is_patch)
    out = bytes([flags]) + declaration + varints(*segment.rect if placed else ())
    if segment.helper:
        index, declaration = name(segment.helper)
        out += bytes([index]) + declaration + varints(segment.helped)
    return out + varints(len(segment.payload))


def read_rect(reader: Reader, within: Rect) -> Rect:
    """It must lie within one of that size."""
    rect = Rect(*(reader.varint() for _ in range(4)))
    require(rect.area and rect.x + rect.width <= within.width and rect.y + rect.height <= within.height, "a rectangle")
    return rect


def read_model(reader: Reader) -> ModelRef:
    """Undoes `write_model`."""
    if reader.version > 1 and (number := reader.byte()):
        return ModelRef(bytes([number]), "")
    model_id, name = reader.take(_ID_BYTES), reader.take(reader.varint(_MOST_NAME_BYTES))
    return ModelRef(bytes(model_id), str(name, "utf-8", "replace"))


def _read_copy(reader: Reader, frame: Rect) -> Segment:
    rect = read_rect(reader, frame)
    dx, dy = (reader.varint(2 * MAX_SIDE) for _ in range(2))
    offset = Offset(dx >> 1 ^ -(dx & 1), dy >> 1 ^ -(dy & 1))
    require(frame.extent.contains(rect.moved(offset)) and (offset.dy, offset.dx) < (0, 0), "a copy's offset")
    return Segment(rect, Groups.ALL, COPY, b"", offset=offset)


def read_segment(reader: Reader, frame: Rect, models: list[ModelRef], in_first_frame: bool) -> Segment:
    """A model that is new joins `models`."""

    def model(index: int) -> ModelRef:
        if index == len(models) < _MAX_MODELS:
            models.append(read_model(reader))
        require(index < len(models), "a model's number")
        return models[index]

    flags = reader.byte()
    if flags == _COPY_FLAGS and reader.version >= 3:
        return _read_copy(reader, frame)
    coder = model(flags >> _MODEL_SHIFT)
    rect = read_rect(reader, frame) if flags & _HAS_RECT else frame.extent
    helper, helped = (model(reader.byte()), reader.varint(rect.area)) if flags & _HAS_HELPER else (None, 0)
    require(flags & _GROUPS_MASK <= Groups.ALPHA, "a segment's channels")
    require(rect.area <= MAX_SEGMENT_PIXELS and max(rect.width, rect.height) <= MAX_SEGMENT_SIDE, "a segment's size")
    is_patch = bool(flags & _USES_BEFORE) and in_first_frame and reader.version >= 3
    uses_before = bool(flags & _USES_BEFORE) and not is_patch
    groups = Groups(flags & _GROUPS_MASK)
    return Segment(rect, groups, coder, reader.prefixed(), uses_before, helper, helped, is_patch=is_patch)
