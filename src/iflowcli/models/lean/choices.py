"""Encoder's choice: the size of a lean segment."""

from iflowcli.models.base import Tiling

# Every segment learns from nothing, so they are larger than the photo model's.
TILING = Tiling(pixels=1 << 21, max_width=4096, column_unit=8, row_unit=64, pair_from=1 << 22)
