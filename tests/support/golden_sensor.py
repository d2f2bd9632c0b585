"""Adds golden files for the sensor family: one for each way through its page, and one for each rule that refuses. It
never replaces a file."""

import json

import numpy as np
from golden_photo import DEEPEST, FACE, GREY, add, extremes, file_of
from goldens import GOLDEN, REFUSED
from images import deep, depth_map, noise

from iflowcli.models import registry
from iflowcli.native import sensor
from iflowcli.native.meter import Meter
from iflowcli.native.stack import Stack


def segment_of(levels, top=255, planes=1, lags=(0, 0), are_alike=False, stride=0, hole=None):
    return sensor.SensorSegment(np.array(levels, np.uint16, order="C"), top, planes, lags, are_alike, stride, hole)


def payload_of(levels, top=255, **fields):
    stack = Stack(lending=True)
    sensor.encode(registry.shipped("sensor").network, segment_of(levels, top, **fields), stack, Meter())
    return stack.to_bytes()


def coded(levels, top=255, **fields):
    return file_of("sensor", levels, top, payload_of(levels, top, **fields))


def drifting(planes, rows, columns):
    """Noisy planes of a scene that moves by a column in each."""
    return np.concatenate([GREY[:rows, n : n + columns] for n in range(planes)]) // 2 + noise(
        planes * rows, columns, 1, top=3
    )


def with_holes(levels, hole):
    """A coast, and single holes of which some lie at the same place in each ten rows."""
    y, x, _ = np.indices(levels.shape)
    is_hole = (x + y % 10 > levels.shape[1]) | (noise(*levels.shape, top=11, seed=2) == 0) | ((x == 2) & (y % 10 == 4))
    return np.where(is_hole, hole, levels)


def hole_level_that_is_decoded():
    """The holes were coded as level 3, and the fields name level 2, which some values have too."""
    levels, stack = noise(16, 8, 1, top=3), Stack(lending=True)
    sensor.encode(registry.shipped("sensor").network, segment_of(levels, hole=3), stack, Meter())
    fields = [stack.pop_one(count) for count in (16, 1, 1, 2, 64, 256, 3, 2)]
    assert fields[-3:] == [2, 0, 1] and stack.pop_one(256) == 3
    stack.push([2, *fields[::-1]], np.array([256, 2, 3, 256, 64, 2, 1, 1, 16]))
    return file_of("sensor", np.minimum(levels, 2), 255, stack.to_bytes())


def amplified(gain):
    """Faint dots, and a second plane that has them so much stronger that their coefficient reaches its limit."""
    dots = np.zeros((40, 40, 1), int)
    dots[2::3, 2::3] = 3 * noise(13, 13, 1, top=2).astype(int) - 3
    return coded(300 + np.concatenate([dots, gain * dots]), DEEPEST, planes=2, lags=(1, 0))


def valid_files():
    yield "one-pixel", coded(GREY[:1, :1])
    yield "one-level", coded(np.full((4, 5, 3), 77))
    yield "one-level-and-holes", coded(with_holes(np.full((20, 24, 1), 9), 200), hole=200, planes=2, lags=(1, 0))
    yield "one-column", coded(GREY[:70, :1])
    yield "one-row", coded(GREY[:1, :140])
    yield "two-levels", coded(GREY[:12, :12] > 180, top=1)
    yield "two-strips", coded(GREY[:67, :5], stride=1)
    yield "two-blocks", coded(GREY[:35, :68], stride=3)
    yield "sliding-rows", coded(GREY[:40, :12], stride=1)
    yield "colour", coded(deep(FACE[:12, :14]), DEEPEST, lags=(1, 2), stride=2)
    yield "colour-planes", coded(FACE[:12, :6], planes=3, lags=(3, 1), are_alike=True)
    yield "extremes", coded(extremes(24, 16, 1), DEEPEST, planes=3, lags=(1, 2), stride=1)
    spikes = 30000 + np.where(noise(14, 14, 1, top=15) == 0, noise(14, 14, 1, top=60000).astype(int) - 30000, 0)
    yield "beyond-the-window", coded(spikes, DEEPEST)
    y, x, _ = np.indices((16, 16, 1))
    yield "steep-ramp", coded(2000 * x + 1999 * y + noise(16, 16, 1, top=1), DEEPEST)
    yield "holes", coded(depth_map(30, 40)[..., None], DEEPEST, hole=0)
    yield "holes-in-guides", coded(with_holes(drifting(4, 10, 12), 255), planes=4, lags=(1, 2), hole=255)
    yield "hole-level-that-is-decoded", hole_level_that_is_decoded()
    yield "second-guide-alone", coded(drifting(3, 8, 8), planes=3, lags=(0, 1))
    yield "trail-before-second-guide", coded(drifting(6, 6, 8), planes=6, lags=(2, 5), are_alike=True, stride=5)
    yield "long-trail", coded(drifting(28, 4, 5), planes=28, lags=(1, 0), are_alike=True)
    yield "mature-regression", coded(GREY[:62, :90] // 64)
    yield "greatest-coefficient", amplified(8)
    yield "least-coefficient", amplified(-8)


def fields_of_one_plane(low):
    """Those of six rows, up to `low`, each with its range. The highest level is 9."""
    return (0, 6), (0, 1), (0, 1), (0, 2), (0, 64), (9, 256), (low, 10)


def fields_alone(*pairs):
    """A payload of the first fields, each given with its range."""
    stack = Stack(lending=True)
    values, ranges = zip(*pairs[::-1], strict=True)
    stack.push(list(values), np.array(ranges))
    return stack.to_bytes()


def symbol_without_a_value():
    """The values are 0 and 1, and the first pixel has the last symbol. Its value would be 1022."""
    return fields_alone(*fields_of_one_plane(low=8), (0, 2), ((1 << 22) - 1, 1 << 22))


def refused_files():
    """Each one's name, its levels, its payload, and the cause that its message must name."""
    grey, wrong = GREY[:6, :8], "does not decode"
    one_plane = fields_of_one_plane(low=9)
    four_planes = (3, 6), (0, 4), (0, 4), *one_plane[3:]
    yield "no-fields", grey, b"\x10", "ends too early"
    yield "planes-do-not-divide", grey, fields_alone(*four_planes, (0, 2)), wrong
    yield "hole-level-is-low", grey, fields_alone(*one_plane, (1, 2), (9, 256)), wrong
    yield "mask-cut", grey, fields_alone(*one_plane, (1, 2), (0, 256), (1000, 1 << 26)), "ends too early"
    yield "values-cut", grey, payload_of(grey)[12:], "ends too early"
    yield "symbol-without-a-value", grey, symbol_without_a_value(), wrong
    yield "word-left", grey, b"\1\0\0\0" + payload_of(grey), "more than its pixels"
    yield "two-channels", FACE[:6, :8, :2], payload_of(grey), "does not fit its channels"


def main():
    for name, data in valid_files():
        add(GOLDEN / "branches" / "sensor", name, data)
    causes = {}
    for name, levels, payload, cause in refused_files():
        causes[name] = cause
        add(REFUSED / "sensor", name, file_of("sensor", levels, 255, payload))
    (REFUSED / "sensor" / "causes.json").write_text(json.dumps(causes, indent=1) + "\n")


if __name__ == "__main__":
    main()
