"""Frozen: the photo model on the torch layers. It writes the bytes that the C writes; see docs/format/photo.md."""

from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor

from iflowcli.errors import CorruptError
from iflowcli.flows.autoregressive import Autoregressive
from iflowcli.flows.coder import Coder, OutOfRange, Precision, Starved
from iflowcli.flows.elementwise import Curved
from iflowcli.models.photo.torch_math import CDF_BITS, TorchNetwork
from iflowcli.native.meter import Meter
from iflowcli.native.network import Network
from iflowcli.native.photo import PhotoSegment
from iflowcli.native.stack import Stack

_DX = (-1, 0, -1, 1, -2, 0, -2, 1, -1, 2, -2, -3, 0, -3, 1, -1, 3, 2, -3, -2)
_DY = (0, -1, -1, -1, 0, -2, -1, -2, -2, -2, -2, 0, -3, -1, -3, -3, -2, -3, -2, -3)
_W, _N, _NE, _WW, _NN = 0, 1, 3, 4, 5
_FRONT, _REACH, _FLAG = 64, 3, 32
_MAX_DIFFERENCE, _MAX_RESIDUAL = 8191, 32767
_MAX_CHANGE = 32 * _MAX_DIFFERENCE


def _steps(height: int, width: int) -> list[Tensor]:
    """The pixels of each step of the wavefront, as places in the raster, lane by lane."""
    y, x = np.divmod(np.arange(height * width), width)
    times = y // _FRONT * max(width + _REACH, 2 * _FRONT) + x + 2 * (y % _FRONT)
    order = np.lexsort((y % _FRONT, times))
    return list(torch.from_numpy(order).split([count for count in np.bincount(times).tolist() if count]))


class _Wavefront:
    """The parts of a segment: each step's pixels, one channel at a time. Tensors end in the pixel axis."""

    def __init__(self, network: Network, segment: PhotoSegment, device: torch.device, meter: Meter) -> None:
        self.meter = meter
        self.network, self.segment, self.device = TorchNetwork(network, device), segment, device
        self.compand = self.network.tables.compand
        height, self.width, self.channels = segment.samples.shape
        self.stride, self.gain = self.width + 2 * _REACH, (63 << 16) // segment.top
        cells = (height + _REACH) * self.stride
        self.history = torch.zeros(7, cells, dtype=torch.int64, device=device)  # presence, values, residuals
        self.moods = torch.zeros(10, cells, dtype=torch.int64, device=device)
        self.offsets = torch.tensor([[dy * self.stride + dx] for dx, dy in zip(_DX, _DY, strict=True)], device=device)
        predictor = segment.predictor.astype(np.int64)
        spatial = np.zeros((3, 3, 20, 1), np.int64)
        for c in range(self.channels):
            spatial[c, c, :, 0] = predictor[c, :20]
            spatial[c, (c + 1) % 3, :10, 0], spatial[c, (c + 2) % 3, :10, 0] = predictor[c, 20:40].reshape(2, 10)
        self.spatial, self.sequential = torch.from_numpy(spatial).to(device), predictor[:, 40:].tolist()
        self.middle = torch.tensor([[segment.top], [0], [0]], device=device)
        self.fixed_features = torch.tensor(
            [[_FLAG * (self.channels == 1)], [_FLAG * (not segment.fitted)]], device=device
        )
        grid = [[(i & 1) * 16 - 8, 16 * (i == 0), 16 * (i == 7)] for i in range(8)]
        self.grid = torch.tensor(grid, device=device).T
        self._parts = (part for places in _steps(height, self.width) for part in self._step(places.to(device)))
        self._taken = torch.empty(0)

    def next_part(self) -> tuple[Tensor, Curved] | None:
        return next(self._parts, None)

    def take(self, values: Tensor) -> None:
        self._taken = values[0]

    def _step(self, places: Tensor) -> Iterator[tuple[Tensor, Curved]]:
        position = torch.stack([places % self.width, places // self.width])
        cells = (position[1] + _REACH) * self.stride + position[0] + _REACH
        neighbours = cells + self.offsets
        around = self.history.index_select(1, neighbours.view(-1)).view(7, 20, -1)
        present, values, residuals = around[0], around[1:4], around[4:]
        sides = present[_W] + present[_N]
        base = torch.where(sides > 0, (values[:, _W] + values[:, _N]) * (3 - sides), self.middle)
        differences = (2 * values - base[:, None]).clamp_(-_MAX_DIFFERENCE, _MAX_DIFFERENCE).mul_(present)
        sizes = residuals.abs()
        near, far = sizes[:, :6].sum(dim=1) + sizes[:, _W] + sizes[:, _N], sizes[:, 6:].sum(dim=1)
        mood = (self.moods[:, neighbours[_W]] + self.moods[:, neighbours[_NE]]) >> (present[_W] & present[_NE])
        squeezed = self.compand(residuals[:, :12])
        trunk = self.network.trunk(self._features(position, present, base, differences, squeezed, near, far, mood))

        unit, spatial = (2 * near + far >> 5) + 2, (self.spatial * differences).sum(dim=(1, 2))
        value, own, residual = base.new_zeros(3, 3, len(places))
        eightfold = differences[:, :6] * 8
        for c in range(self.channels):
            by_green, by_red = self.sequential[c]
            change = (spatial[c] + own[0] * by_green + own[1] * by_red + 4 >> 3).clamp_(-_MAX_CHANGE, _MAX_CHANGE)
            lead, prediction = change >> 2, base[c] * 32 + change
            anchor = prediction + value[0] * 64
            pulls = (eightfold[c] - lead).clamp_(-_MAX_RESIDUAL, _MAX_RESIDUAL)
            taps = torch.cat([pulls[:4], residuals[c, :2], residual[:c], pulls[_WW + c : _NN + 1]])
            steps = (own[0] * 8 - eightfold[0, :2]) * (c > 0)
            hints = self.compand(torch.cat([lead[None], residual[:2].repeat_interleave(2, dim=0), steps]))
            hints[2:5:2].abs_()
            level = ((anchor >> 6).clamp_(0, self.segment.top) * self.gain >> 16) - 32
            cdf = self.network.cdf(c, trunk, torch.cat([hints, level[None]]), taps, unit[c], anchor, self.segment.top)
            yield (places * self.channels + ((1, 0, 2)[c] if self.channels == 3 else 0))[None], cdf
            value[c] = self._taken - value[0]
            own[c] = (2 * value[c] - base[c]).clamp_(-_MAX_DIFFERENCE, _MAX_DIFFERENCE)
            residual[c] = (value[c] * 64 - prediction + 2 >> 2).clamp_(-_MAX_RESIDUAL, _MAX_RESIDUAL)
        self.history[:, cells] = torch.cat([torch.ones_like(value[:1]), value, residual])
        self.moods[:, cells] = mood + (self._observed(residual, squeezed, own == differences[:, _W]) * 64 - mood >> 4)
        self.meter.add(len(places))

    def _features(
        self,
        position: Tensor,
        present: Tensor,
        base: Tensor,
        differences: Tensor,
        squeezed: Tensor,
        near: Tensor,
        far: Tensor,
        mood: Tensor,
    ) -> Tensor:
        contrasts = self.compand(differences * 8)
        activity = self.compand(torch.stack([near >> 2, far >> 3], dim=1)) - 16
        activity[self.channels :] = 0
        levels = base + base[0]
        levels[0] = base[0]
        groups = [
            contrasts[0],
            *contrasts[1:, :8],
            squeezed[0],
            *squeezed[1:, :6],
            squeezed[0, :6].abs() - 16,
            *activity,
            mood >> 6,
            (levels * self.gain >> 17) - 32,
            _FLAG - _FLAG * torch.cat([present[:2], present[_NE : _NE + 1]]),
            self.fixed_features.expand(-1, base.shape[1]),
            *self.grid[:, position & 7],
        ]
        return torch.cat(groups)

    def _observed(self, residual: Tensor, squeezed: Tensor, as_west: Tensor) -> Tensor:
        """What the moods take in from the finished pixels."""
        own = self.compand(residual)
        green, red, blue, west, north = torch.cat([own, squeezed[0, :2]]).clamp_(-8, 8)
        agreements = torch.stack([green, green, red, green, green]) * torch.stack([red, blue, blue, west, north])
        same_chroma = as_west[1] & as_west[2]
        return torch.cat(
            [own.abs(), agreements.clamp_(-63, 63), torch.stack([same_chroma, same_chroma & as_west[0]]) * 48]
        )


def _flow(
    network: Network, segment: PhotoSegment, stack: Stack, device: torch.device, meter: Meter
) -> tuple[Autoregressive, Coder]:
    return Autoregressive(_Wavefront(network, segment, device, meter), CDF_BITS), Coder([stack], [1], Precision(b=1))


def encode(network: Network, segment: PhotoSegment, stack: Stack, device: torch.device, meter: Meter) -> None:
    """Pushes the segment's levels."""
    flow, coder = _flow(network, segment, stack, device, meter)
    flow.encode(torch.from_numpy(segment.samples.astype(np.int64)).to(device).view(-1), coder)


def decode(network: Network, segment: PhotoSegment, stack: Stack, device: torch.device, meter: Meter) -> None:
    """Fills the segment's samples."""
    flow, coder = _flow(network, segment, stack, device, meter)
    samples = torch.zeros(segment.samples.size, dtype=torch.int64, device=device)
    try:
        flow.decode(samples, coder)
    except (Starved, OutOfRange):
        raise CorruptError("is damaged: a segment does not decode") from None
    segment.samples[...] = samples.cpu().numpy().reshape(segment.samples.shape)
