"""Frozen: couplings (Alg. 3 with two parts): the last channels move by an element-wise flow that the others choose."""

import torch
from torch import Tensor

from iflowcli.flows import fixed
from iflowcli.flows.arithmetic import EXACT, FLOAT
from iflowcli.flows.coder import Coder
from iflowcli.flows.compiled import MixtureKnots, exact_parameters, has_compiled_knots
from iflowcli.flows.elementwise import Curved, Even, Knots, elementwise_forward, elementwise_inverse
from iflowcli.flows.layer import Context, Layer, total
from iflowcli.flows.networks import Conditioner
from iflowcli.flows.scale import scale_forward, scale_inverse

LEAST_LOG_SCALE = -10  # of an exact mixture that has no floor of its own


class Transform:
    """An element-wise flow with `parameters` values for each element, along the first axis of theta.

    The exact form takes theta in Q16.
    """

    parameters: int

    def forward(self, x: Tensor, theta: Tensor) -> tuple[Tensor, Tensor]:
        """The value and the log-derivative of each element."""
        raise NotImplementedError

    def encode(self, x: Tensor, theta: Tensor, coder: Coder) -> Tensor:
        """The exact form, on values with k fractional bits."""
        raise NotImplementedError

    def decode(self, z: Tensor, theta: Tensor, coder: Coder) -> Tensor:
        """Undoes `encode`."""
        raise NotImplementedError


class LogisticMixture(Transform):
    """Flow++: exp(tanh s) logit(G(x)) + t for a mixture CDF G. Theta is s, t, logits, means, log-scales."""

    REACH = 128  # the exact form covers x in [-REACH, REACH)

    def __init__(self, components: int, log_scale_floor: int | None = -7) -> None:
        self.components, self.floor = components, log_scale_floor
        self.parameters = 2 + 3 * components

    def forward(self, x: Tensor, theta: Tensor) -> tuple[Tensor, Tensor]:
        logits, means, log_scales = theta[2:].chunk(3)
        if self.floor is not None:
            log_scales = log_scales.clamp(min=self.floor)
        distance = (x - means) * (-log_scales).exp()
        log_rise = torch.nn.functional.logsigmoid(distance)
        below = logits.log_softmax(dim=0) + log_rise
        log_below, log_above = below.logsumexp(dim=0), (below - distance).logsumexp(dim=0)
        log_density = (below + log_rise - distance - log_scales).logsumexp(dim=0)
        s = theta[0].tanh()
        return s.exp() * (log_below - log_above) + theta[1], log_density - log_below - log_above + s

    def encode(self, x: Tensor, theta: Tensor, coder: Coder) -> Tensor:
        return elementwise_forward(x, *self._knots(theta, coder), coder)

    def decode(self, z: Tensor, theta: Tensor, coder: Coder) -> Tensor:
        return elementwise_inverse(z, *self._knots(theta, coder), coder)

    def _knots(self, theta: Tensor, coder: Coder) -> tuple[Knots, Knots]:
        return self.knots_up_to(self.REACH << coder.precision.h, theta, coder)

    def knots_up_to(self, last: int, theta: Tensor, coder: Coder) -> tuple[Knots, Knots]:
        """In x and in z, numbered from -last to last."""
        k, h = coder.precision.k, coder.precision.h
        least_log_scale = (self.floor or LEAST_LOG_SCALE) << 16
        if has_compiled_knots(theta, coder):
            return Even(k - h, -last, last), MixtureKnots(theta, least_log_scale, last, coder.precision)
        logits, means, log_scales = theta[2:].contiguous().unsqueeze(1).chunk(3)
        weights = (fixed.exp(logits - logits.amax(dim=0)) >> 15) + 1  # Q17: 32 of them times Q40 fit int64
        whole = weights.sum(dim=0) << 30
        sharpness = (fixed.exp(-log_scales.clamp(min=least_log_scale)) >> 16) + 1
        gain, shift = fixed.exp(fixed.tanh(theta[0])) >> 12, fixed.rescale(theta[1], 16, k)

        def position(index: Tensor) -> Tensor:
            distance = ((index << (16 - h)) - means).mul_(sharpness).bitwise_right_shift_(12)
            below = fixed.sigmoid(distance).mul_(weights).sum(dim=0) >> 10
            logit = (fixed.log(below + 1) - fixed.log(whole - below + 1)) >> 4
            # Adding the index keeps R at 1 or more where the CDF saturates.
            return (logit * gain >> (48 - k)) + shift + index

        return Even(k - h, -last, last), Curved(position, -last, last)


class Affine(Transform):
    """x exp(tanh s) + t. With `keep_volume` each patch's log-scales are centred to sum to zero, as in iVPF."""

    parameters = 2

    def __init__(self, keep_volume: bool = False) -> None:
        self.keep_volume = keep_volume

    def forward(self, x: Tensor, theta: Tensor) -> tuple[Tensor, Tensor]:
        s = theta[0].tanh()
        if self.keep_volume:
            s = s - s.mean(dim=(1, 2, 3), keepdim=True)
        return x * s.exp() + theta[1], s

    def encode(self, x: Tensor, theta: Tensor, coder: Coder) -> Tensor:
        return scale_forward(x, self._factor(theta, coder), coder) + fixed.rescale(theta[1], 16, coder.precision.k)

    def decode(self, z: Tensor, theta: Tensor, coder: Coder) -> Tensor:
        return scale_inverse(z - fixed.rescale(theta[1], 16, coder.precision.k), self._factor(theta, coder), coder)

    def _factor(self, theta: Tensor, coder: Coder) -> Tensor:
        s = fixed.tanh(theta[0])
        if self.keep_volume:
            s = s - s.sum(dim=(1, 2, 3), keepdim=True) // s[0].numel()
        return fixed.exp(s) >> (32 - coder.precision.s)


class Coupling(Layer):
    """Moves the last `channels` channels by `transform`, with the parameters that `conditioner` draws from the rest.

    The conditioner gives each moved channel's parameters in turn, along its last axis.
    """

    def __init__(self, channels: int, conditioner: Conditioner, transform: Transform) -> None:
        super().__init__()
        self.channels, self.conditioner, self.transform = channels, conditioner, transform

    def forward(self, x: Tensor, context: Context = None) -> tuple[Tensor, Tensor]:
        kept, moved = self._split(x)
        theta = self._arrange(self.conditioner(kept, context, FLOAT)).contiguous()
        moved, log_slope = self.transform.forward(moved, theta.to(x))
        return torch.cat([kept, moved], dim=-1), total(log_slope)

    def encode(self, x: Tensor, coder: Coder, context: Context = None) -> Tensor:
        kept, moved = self._split(x)
        return torch.cat([kept, self.transform.encode(moved, self._theta(kept, coder, context), coder)], dim=-1)

    def decode(self, z: Tensor, coder: Coder, context: Context = None) -> Tensor:
        kept, moved = self._split(z)
        return torch.cat([kept, self.transform.decode(moved, self._theta(kept, coder, context), coder)], dim=-1)

    def _split(self, x: Tensor) -> tuple[Tensor, Tensor]:
        return x[..., : -self.channels], x[..., -self.channels :].contiguous()

    def _arrange(self, theta: Tensor) -> Tensor:
        return torch.unflatten(theta, -1, (self.channels, -1)).movedim(-1, 0)

    def _theta(self, kept: Tensor, coder: Coder, context: Context) -> Tensor:
        with coder.inference():
            theta = exact_parameters(self.conditioner, EXACT.activation(kept, coder.precision.k), context, coder)
        return self._arrange(theta)
