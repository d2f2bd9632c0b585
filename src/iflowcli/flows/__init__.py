"""The paper's layers in torch. The names below are public, for turning a flow into a codec: see docs/paper.md."""

from iflowcli.flows.bitsback import BitsBack, Likelihood, Posterior
from iflowcli.flows.categorical import Categories, Embedding
from iflowcli.flows.coder import Coder, Precision
from iflowcli.flows.coupling import Affine, Coupling, LogisticMixture
from iflowcli.flows.dequantise import Augmented, ConditionalNoise, Levels, Rounding, UniformDequantiser
from iflowcli.flows.layer import Chain, Layer
from iflowcli.flows.mixing import Mixing
from iflowcli.flows.networks import Conditioner, Linear
from iflowcli.flows.prior import Prior
from iflowcli.flows.reshape import Swap
from iflowcli.flows.scale import Scale
from iflowcli.native.stack import Stack

__all__ = [
    "Affine",
    "Augmented",
    "BitsBack",
    "Categories",
    "Chain",
    "Coder",
    "ConditionalNoise",
    "Conditioner",
    "Coupling",
    "Embedding",
    "Layer",
    "Levels",
    "Likelihood",
    "Linear",
    "LogisticMixture",
    "Mixing",
    "Posterior",
    "Precision",
    "Prior",
    "Rounding",
    "Scale",
    "Stack",
    "Swap",
    "UniformDequantiser",
]
