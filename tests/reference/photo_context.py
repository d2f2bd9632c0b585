"""photo.md, from "The order of pixels" to "Updating the moods". An array's first axis runs over a step's pixels."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .network import clamp, compand, limit
from .shape import Array, Task

LANES = 64
BLOCK = 32

# The dx and dy of neighbours 0 to 19.
NEIGHBOURS = np.array([
    (-1, 0), (0, -1), (-1, -1), (1, -1), (-2, 0), (0, -2), (-2, -1), (1, -2), (-1, -2), (2, -2),
    (-2, -2), (-3, 0), (0, -3), (-3, -1), (1, -3), (-1, -3), (3, -2), (2, -3), (-3, -2), (-2, -3),
])  # fmt: skip
W, N, NE = 0, 1, 3
MARGIN = 3


def period_of(width: int) -> int:
    return max(width + 3, 128)


def step_of(x: int, y: int, width: int) -> int:
    return y // LANES * period_of(width) + x + 2 * (y % LANES)


def steps(width: int, height: int) -> Iterator[tuple[Array, Array]]:
    """The x and y of each step's pixels, by ascending lane. Steps without pixels are left out."""
    period = period_of(width)
    lanes = np.arange(LANES)
    last_step = step_of(width - 1, height - 1, width)
    for step in range(last_step + 1):
        turn, x = np.divmod(step - 2 * lanes, period)
        y = LANES * turn + lanes
        there = (turn >= 0) & (x < width) & (y < height)
        if there.any():
            yield x[there], y[there]


class History:
    """What decoded pixels leave behind, inside a margin of absent ones."""

    def __init__(self, task: Task, coarse_top: int, predictor: Array, fitted: bool) -> None:
        self.channels = task.channels
        self.coarse_top = coarse_top
        self.gain = (63 << 16) // coarse_top
        self.predictor = predictor
        self.fitted = fitted
        size = task.height + MARGIN, task.width + 2 * MARGIN
        self.there = np.zeros(size, np.int64)
        self.there[MARGIN:, MARGIN:-MARGIN] = 1
        self.v = np.zeros((*size, 3), np.int64)
        self.e = np.zeros((*size, 3), np.int64)
        self.moods = np.zeros((*size, 10), np.int64)


@dataclass(frozen=True)
class Prediction:
    value: Array
    anchor: Array
    side_inputs: Array
    taps: Array


class Context:
    """One step's pixels. `d` and `around_e` are indexed by pixel, channel and neighbour."""

    def __init__(self, history: History, x: Array, y: Array) -> None:
        self.history, self.x, self.y = history, x, y
        self.place = y + MARGIN, x + MARGIN
        rows, columns = self.place[0][:, None] + NEIGHBOURS[:, 1], self.place[1][:, None] + NEIGHBOURS[:, 0]
        self.there = there = history.there[rows, columns]
        around_v = history.v[rows, columns].transpose(0, 2, 1)
        self.around_e = history.e[rows, columns].transpose(0, 2, 1)

        count = there[:, W] + there[:, N]
        self.base = around_v[..., W] + around_v[..., N]
        self.base[count == 1] *= 2
        self.base[count == 0, 0] = history.coarse_top
        self.d = limit(2 * around_v - self.base[..., None], 8191) * there[:, None, :]

        sizes = np.abs(self.around_e)
        self.near = 2 * (sizes[..., W] + sizes[..., N]) + sizes[..., 2:6].sum(axis=2)
        self.far = sizes[..., 6:].sum(axis=2)
        self.unit = ((2 * self.near + self.far) >> 5) + 2

        moods = history.moods[rows[:, W], columns[:, W]] + history.moods[rows[:, NE], columns[:, NE]]
        self.inherited = moods >> (there[:, W] & there[:, NE])[:, None]

        self.v, self.own, self.e = np.zeros((3, len(x), 3), np.int64)

    def features(self) -> Array:
        history = self.history
        d, e = compand(8 * self.d), compand(self.around_e)
        features = np.zeros((len(self.x), 96), np.int64)
        features[:, :60] = np.hstack([d[:, 0], d[:, 1, :8], d[:, 2, :8], e[:, 0, :12], e[:, 1, :6], e[:, 2, :6]])
        features[:, 60:66] = np.abs(e[:, 0, :6]) - 16
        features[:, 66:72:2] = compand(self.near >> 2) - 16
        features[:, 67:72:2] = compand(self.far >> 3) - 16
        if history.channels == 1:
            features[:, 68:72] = 0
        features[:, 72:82] = self.inherited >> 6
        brightness = self.base.copy()
        brightness[:, 1:] += self.base[:, :1]
        features[:, 82:85] = ((brightness * history.gain) >> 17) - 32
        features[:, 85:88] = 32 - 32 * self.there[:, [W, N, NE]]
        features[:, 88] = 32 * (history.channels == 1)
        features[:, 89] = 0 if history.fitted else 32
        place = np.array([self.x, self.y]).T
        features[:, 90:92] = 16 * (place % 2) - 8
        features[:, 92:94] = 16 * (place % 8 == 0)
        features[:, 94:96] = 16 * (place % 8 == 7)
        return features

    def predict(self, c: int) -> Prediction:
        """`own`, `v` and `e` are still 0 from channel c on, which gives most of the page's special cases."""
        history, d, own, e = self.history, self.d, self.own, self.e
        inputs = np.hstack([d[:, c], d[:, (c + 1) % 3, :10], d[:, (c + 2) % 3, :10], own[:, :2]])
        change = limit((inputs @ history.predictor[c] + 4) >> 3, 262112)
        lead = change >> 2
        value = 32 * self.base[:, c] + change
        anchor = value + 64 * self.v[:, 0]

        side = np.zeros((len(lead), 8), np.int64)
        side[:, 0] = compand(lead)
        side[:, 1:5:2] = compand(e[:, :2])
        side[:, 2:5:2] = np.abs(side[:, 1:5:2])
        if c >= 1:
            side[:, 5:7] = compand(8 * (own[:, :1] - d[:, 0, :2]))
        side[:, 7] = ((clamp(anchor >> 6, 0, history.coarse_top) * history.gain) >> 16) - 32

        toward = limit(8 * d[:, c, :6] - lead[:, None], 32767)
        taps = np.hstack([toward[:, :4], self.around_e[:, c, :2], toward[:, 4:]])
        taps[:, 6 : 6 + c] = e[:, :c]
        return Prediction(value, anchor, side, taps)

    def take_in(self, c: int, coarse_levels: Array, prediction: Prediction) -> None:
        v = coarse_levels - self.v[:, 0]
        self.v[:, c] = v
        self.own[:, c] = limit(2 * v - self.base[:, c], 8191)
        self.e[:, c] = limit((64 * v - prediction.value + 2) >> 2, 32767)

    def leave_behind(self) -> None:
        """Updates the moods, and stores them with the values and the residuals."""
        g, r, b = compand(self.e).T
        west, north = compand(self.around_e[:, 0, :2]).T
        same = self.own == self.d[..., W]
        seen = np.empty_like(self.inherited)
        seen[:, :3] = np.abs([g, r, b]).T
        seen[:, 3:8] = limit(limit(np.array([g, g, r, g, g]), 8) * limit(np.array([r, b, b, west, north]), 8), 63).T
        seen[:, 8] = 48 * same[:, 1:].all(axis=1)
        seen[:, 9] = 48 * same.all(axis=1)
        self.history.moods[self.place] = self.inherited + ((64 * seen - self.inherited) >> 4)
        self.history.v[self.place] = self.v
        self.history.e[self.place] = self.e
