"""What an evaluation adds up."""

from dataclasses import dataclass, fields

import numpy as np
import numpy.typing as npt

BitMap = npt.NDArray[np.float32]  # each pixel's bits per sample; NaN where it was not evaluated


@dataclass
class Tally:
    """Sums over patches or segments."""

    dimensions: int = 0
    refused_patches: int = 0
    bound_bits: float = 0
    net_bits: float = 0
    auxiliary_bits: float = 0
    encode_inference_seconds: float = 0
    encode_coding_seconds: float = 0
    decode_inference_seconds: float = 0
    decode_coding_seconds: float = 0

    def add(self, other: "Tally") -> None:
        """Field by field."""
        for field in fields(self):
            setattr(self, field.name, getattr(self, field.name) + getattr(other, field.name))

    def figures(self) -> dict[str, float | None]:
        """As `iflow eval` prints them."""
        rates = {"nll_bpd": self.bound_bits, "net_bpd": self.net_bits, "aux_bits_per_dim": self.auxiliary_bits}
        return {
            "dimensions": self.dimensions,
            "refused_patches": self.refused_patches,
            **{key: bits / self.dimensions if self.dimensions else None for key, bits in rates.items()},
            **{field.name: getattr(self, field.name) or None for field in fields(self) if "seconds" in field.name},
        }
