"""Adds golden files for the lean family: valid ones that reach each of its rules, and one for each rule that refuses.
It never replaces a file."""

import json

import numpy as np
from golden_photo import FACE, GREY, add, copy_that_leaves_the_cells, dots, file_of, predictor_out_of_range
from goldens import GOLDEN, REFUSED
from images import noise, screenshot, toned

from iflowcli.models import registry
from iflowcli.models.photo.side_information import push_predictor
from iflowcli.native import lean, photo
from iflowcli.native.meter import Meter
from iflowcli.native.stack import Stack


def payload_of(levels, top=255, predictor=None):
    model, stack, fitted = registry.shipped("lean"), Stack(lending=True), predictor is not None
    usual = model.flow.predictor
    segment = photo.PhotoSegment(np.array(levels, np.uint16), top, predictor if fitted else usual, fitted)
    lean.encode(model.flow.network, segment, model.mixer, stack, Meter())
    if fitted:
        push_predictor(segment, usual, stack)
    stack.push([fitted], 2)
    return stack.to_bytes()


def coded(levels, top=255, **choices):
    return file_of("lean", levels, top, payload_of(levels, top, **choices))


def lines_along_the_front():
    """All the pixels of a step teach the same lesson, which takes a weight to its limit."""
    y, x, _ = np.indices((48, 100, 1))
    step = x + 2 * y
    return (step % 7 == 0) * noise(400)[step]


def valid_files():
    usual = registry.shipped("lean").flow.predictor
    wildest = np.where(noise(*usual.shape, top=1), photo.MAX_COEFFICIENT, -photo.MAX_COEFFICIENT).astype(np.int32)
    yield "colour", coded(toned(FACE[:20, :24]))
    yield "grey", coded(GREY[:36, :16] // 3 * 3)
    yield "one-column", coded(GREY[:40, :1] // 32)
    yield "one-row", coded(FACE[:1, :60])
    yield "three-strips", coded(FACE[:130, :3] // 8 * 8)
    yield "settled-blocks", coded(screenshot(40, 48)[..., :3])
    yield "ramps", coded(np.indices((20, 24)).transpose(1, 2, 0) @ np.array([[1, 0, 13], [2, 11, 7]]) % 256)
    yield "one-digit", coded(GREY[:16, :16] // 16, top=15)
    yield "two-levels", coded(noise(30, 30, 1, top=1), top=1)
    yield "odd-top", coded(noise(10, 12, 3, top=40), top=40)
    yield "extremes", coded(np.choose(noise(12, 12, 3, top=2, seed=1), [0, 255, noise(12, 12, 3).astype(int)]))
    yield "wildest-predictor", coded(FACE[:6, :7], predictor=wildest)
    yield "repeats", coded(np.tile(noise(7, 9, 3), (3, 3, 1)))
    yield "copy-leaves-the-cells", coded(copy_that_leaves_the_cells())
    yield "short-cut-fails-often", coded(dots())
    yield "levels-above-top", coded(np.indices((16, 16, 1)).sum(axis=0) + 2, top=24)
    yield "greatest-weight", coded(lines_along_the_front())


def refused_files():
    """Each one's name, its bytes, and the cause that its message must name."""
    grey = GREY[:6, :8]
    payload = payload_of(grey)
    yield "levels-cut", file_of("lean", grey, 255, payload[16:]), "ends too early"
    yield "word-left", file_of("lean", grey, 255, b"\1\0\0\0" + payload), "more than its pixels"
    yield "two-channels", file_of("lean", FACE[:6, :8, :2], 255, payload), "does not fit its channels"
    yield "deep", file_of("lean", grey.astype(np.uint16), 256, payload), "does not fit its channels"
    yield "predictor", file_of("lean", grey, 255, predictor_out_of_range(1)), "predictor is out of range"


def main():
    for name, data in valid_files():
        add(GOLDEN / "branches" / "lean", name, data)
    causes = {}
    for name, data, cause in refused_files():
        causes[name] = cause
        add(REFUSED / "lean", name, data)
    (REFUSED / "lean" / "causes.json").write_text(json.dumps(causes, indent=1) + "\n")


if __name__ == "__main__":
    main()
