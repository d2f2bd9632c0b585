"""Adds golden files for the photo and corrected families and their stack: valid ones that the encoder would not choose
to write, and one for each rule that refuses. It never replaces a file."""

import json
import zlib

import numpy as np
from goldens import GOLDEN, REFUSED
from images import astronaut, depth_map, noise

from iflowcli.container.format import write_record
from iflowcli.container.record import Frame, Groups, Layout, LevelMap, ModelRef, Record, Segment, Source, Spacing
from iflowcli.models import registry
from iflowcli.models.photo.side_information import push_predictor
from iflowcli.native import corrected, photo
from iflowcli.native.meter import Meter
from iflowcli.native.stack import Stack
from iflowcli.picture import Header, Rect

FACE = astronaut()[100:, 180:]
GREY = FACE[..., 1:2]
DEEPEST = 65535


def file_of(model, levels, top, payload):
    """An array of one segment, whose samples are its levels."""
    height, width, channels = levels.shape
    depth, rect = 8 if top < 256 else 16, Rect(0, 0, width, height)
    spacing = LevelMap() if top == 2**depth - 1 else LevelMap(Spacing.LINEAR, (0, 1, top))
    reference = ModelRef(bytes([registry.SHIPPED.index(model) + 1]), "")
    frames = [Frame(rect, [Segment(rect, Groups.ALL, reference, payload)])]
    checksum = zlib.crc32(np.minimum(levels, top).astype(f"<u{depth // 8}").tobytes())
    return b"".join(
        write_record(Record(Source.ARRAY, Header(width, height, channels, depth), Layout(spacing), frames, checksum))
    )


def photo_payload(model, levels, top=255, shift=0):
    """Of a segment that is too small to be fitted."""
    flow, stack, levels = registry.shipped(model), Stack(lending=True), np.array(levels, np.uint16)
    if shift:
        stack.push(levels % (1 << shift), 1 << shift)
    photo.encode(flow.network, photo.PhotoSegment(levels >> shift, top >> shift, flow.predictor, False), stack, Meter())
    if top > 255:
        stack.push([shift], top.bit_length())
    return stack.to_bytes()


def corrected_payload(name, levels, top=255, shift=0, predictor=None, hole=None, stated_hole=None):
    """Pixels with the level `hole` are coded as holes, and come back as `stated_hole` if that is given."""
    model, stack, fitted = registry.shipped(name), Stack(lending=True), predictor is not None
    usual = model.flow.predictor
    flow = photo.PhotoSegment(np.array(levels, np.uint16), top >> shift, predictor if fitted else usual, fitted)
    segment = corrected.CorrectedSegment(flow, top, shift, model.is_full, hole, model.mixer.copy())
    corrected.encode(model.flow.network, segment, stack, Meter())
    if fitted:
        push_predictor(flow, usual, stack)
    stack.push([fitted], 2)
    if top > 255:
        stack.push([shift], top.bit_length())
    if hole is not None:
        stack.push([hole if stated_hole is None else stated_hole], top + 1)
    if model.is_full and levels.shape[2] == 1:
        stack.push([hole is not None], 2)
    return stack.to_bytes()


def coded(model, levels, top=255, **choices):
    payload_of = photo_payload if model in ("photo", "best") else corrected_payload
    return file_of(model, levels, top, payload_of(model, levels, top, **choices))


def extremes(*shape):
    """16-bit levels that jump between both ends and noise, which takes every clamp to its limit."""
    return np.choose(noise(*shape, top=2, seed=1), [0, DEEPEST, noise(*shape, top=DEEPEST).astype(int)])


def photo_files():
    yield "one-column", coded("photo", FACE[:70, :1])
    yield "one-row", coded("photo", GREY[:1, :140])
    yield "sliding-rows", coded("photo", GREY[:40, :34])
    yield "two-levels", coded("photo", GREY[:12, :12] > 180, top=1)
    yield "three-strips", coded("photo", GREY[:130, :4])
    yield "best-one-column", coded("best", GREY[:36, :1])
    yield "best-two-strips", coded("best", FACE[:66, :2])
    for model in ("photo", "best"):
        yield f"{model}-unshifted-extremes", coded(model, extremes(10, 16, 3), DEEPEST)
    yield "greatest-shift", coded("photo", extremes(6, 7, 3), DEEPEST, shift=15)
    yield "low-bits-above-top", coded("photo", 993 + noise(6, 7, 1, top=30).astype(int), 1000, shift=5)
    yield "spare-zero-words", file_of("photo", GREY[:4, :5], 255, bytes(12) + photo_payload("photo", GREY[:4, :5]))
    for width in range(1, 40):
        payload = photo_payload("photo", GREY[:2, :width])
        if len(payload) % 4 == 1:
            yield f"state-of-{'five-bytes' if payload[-1] < 16 else 'one-byte'}", coded("photo", GREY[:2, :width])


def copy_that_leaves_the_cells():
    """The right half is the left moved up, so its copy lies further down, and at last below the border."""
    left = noise(20, 20, 1)
    return np.concatenate([left, np.concatenate([left[6:], np.zeros_like(left[:6])])], axis=1)


def dots():
    """Each one breaks a short cut, so that one context counts 256 failures."""
    image = np.zeros((64, 96, 1), np.uint8)
    image[3::3, 4::4] = 1 + noise(21, 23, 1, top=254)
    return image


def corrected_files():
    usual = registry.shipped("full").flow.predictor
    wildest = np.where(noise(*usual.shape, top=1), photo.MAX_COEFFICIENT, -photo.MAX_COEFFICIENT).astype(np.int32)
    yield "colours-grey", coded("colours", GREY[:36, :16] // 3 * 3)
    yield "colours-odd-top", coded("colours", noise(10, 12, 3, top=700), 700, shift=3)
    yield "colours-wildest-predictor", coded("colours", FACE[:4, :5], predictor=wildest)
    yield "full-usual-predictor", coded("full", GREY[:6, :8], predictor=usual)
    for model in ("colours", "full"):
        yield f"{model}-unshifted-extremes", coded(model, extremes(8, 10, 3), DEEPEST)
        yield f"{model}-greatest-shift", coded(model, extremes(6, 7, 3), DEEPEST, shift=15)
        yield f"{model}-two-strips", coded(model, FACE[:66, :3] // 8 * 8)
    yield "mixer-at-its-limit", coded("full", extremes(30, 24, 1), DEEPEST)
    yield "full-one-column", coded("full", GREY[:40, :1] // 32)
    yield "full-two-levels", coded("full", GREY[:16, :16] > 180, top=1)
    yield "copy-leaves-the-cells", coded("full", copy_that_leaves_the_cells())
    yield "short-cut-fails-often", coded("full", dots())
    yield "short-cut-above-top", coded("full", np.indices((16, 16, 1)).sum(axis=0), top=24)
    yield "only-holes", coded("full", np.full((5, 6, 1), 255), hole=255)
    yield "best-full-holes", coded("best-full", depth_map(36, 10)[..., None], DEEPEST, shift=4, hole=0)
    levels = noise(10, 12, 1, top=3)
    payload = corrected_payload("full", levels, hole=3, stated_hole=2)
    yield "hole-level-that-is-no-hole", file_of("full", np.minimum(levels, 2), 255, payload)


def predictor_out_of_range(*flags):
    """All that is read of a grey segment before it is refused."""
    usual, stack = registry.shipped("photo").predictor, Stack(lending=True)
    predictor = usual.copy()
    predictor[0, 19] = photo.MAX_COEFFICIENT + 1
    push_predictor(photo.PhotoSegment(GREY, 255, predictor, True), usual, stack)
    stack.push(list(flags), 2)
    return stack.to_bytes()


def refused_files():
    """Each one's name, its bytes, and the cause that its message must name."""
    grey, deep = GREY[:6, :8], extremes(6, 8, 1)
    for name, payload in {"empty": b"", "zero-on-top": b"\x10\0", "state-too-small": b"\x0f"}.items():
        yield f"payload-{name}", file_of("photo", grey, 255, payload), "no coder state"
    yield "no-shift", file_of("photo", deep, DEEPEST, b"\x10"), "ends too early"
    low_bits_cut = photo_payload("photo", deep, DEEPEST, shift=8)[8:]
    yield "low-bits-cut", file_of("photo", deep, DEEPEST, low_bits_cut), "ends too early"
    for model, payload_of in (("photo", photo_payload), ("full", corrected_payload)):
        payload = payload_of(model, grey)
        yield f"{model}-levels-cut", file_of(model, grey, 255, payload[16:]), "ends too early"
        yield f"{model}-word-left", file_of(model, grey, 255, b"\1\0\0\0" + payload), "more than its pixels"
        yield f"{model}-two-channels", file_of(model, FACE[:6, :8, :2], 255, payload), "does not fit its channels"
    stack, flow = Stack(b"\x11", lending=True), registry.shipped("photo")
    photo.encode(flow.network, photo.PhotoSegment(grey.astype(np.uint16), 255, flow.predictor, False), stack, Meter())
    yield "state-left", file_of("photo", grey, 255, stack.to_bytes()), "more than its pixels"
    cause = "predictor is out of range"
    yield "photo-predictor", file_of("photo", GREY[:128, :128], 255, predictor_out_of_range()), cause
    yield "colours-predictor", file_of("colours", grey, 255, predictor_out_of_range(1)), cause


def add(folder, name, data):
    folder.mkdir(parents=True, exist_ok=True)
    if not (path := folder / f"{name}.ifl").exists():
        path.write_bytes(data)


def main():
    for area, files in (("photo", photo_files()), ("corrected", corrected_files())):
        for name, data in files:
            add(GOLDEN / "branches" / area, name, data)
    causes = {}
    for name, data, cause in refused_files():
        causes[name] = cause
        add(REFUSED / "photo", name, data)
    (REFUSED / "photo" / "causes.json").write_text(json.dumps(causes, indent=1) + "\n")


if __name__ == "__main__":
    main()
