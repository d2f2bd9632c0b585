"""The limits on input, checked before memory is taken. docs/cli.md states them."""

from iflowcli.errors import LimitError

MAX_PIXELS = 1 << 30
MAX_SIDE = (1 << 31) - 1
MAX_FRAMES = 1 << 16
MAX_MODEL_BYTES = 1 << 30


def check_pixels(pixels: int, most: int) -> None:
    if pixels > most:
        raise LimitError(f"has {pixels:,} pixels, over the limit of {most:,}; --max-pixels raises it")
