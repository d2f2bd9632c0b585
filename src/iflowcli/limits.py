"""The limits on input, checked before memory is taken. docs/cli.md states them."""

from iflowcli.errors import LimitError

MAX_PIXELS = 1 << 30
MAX_THUMBNAIL_PIXELS = 1 << 26  # a file manager asks unbidden, for whatever lies in a folder
MAX_SIDE = (1 << 31) - 1
MAX_FRAMES = 1 << 16
MAX_METADATA = 1 << 28
MAX_EMPTY_ELEMENTS = 1 << 59  # numpy refuses an empty array whose other axes would make 2**63 bytes
MAX_MODEL_BYTES = 1 << 30


def check_pixels(pixels: int, most: int) -> None:
    """Raises LimitError above `most`."""
    if pixels > most:
        raise LimitError(f"has {pixels:,} pixels, over the limit of {most:,}; --max-pixels raises it")


def most_metadata(max_pixels: int, file_bytes: int) -> int:
    """How far a record's packed metadata may expand. Whoever lowers the pixel limit wants small output."""
    return min(MAX_METADATA, max(1 << 24, max_pixels // 4) + 16 * file_bytes)


def check_unmodelled_pages(pages: int, max_pixels: int) -> None:
    """For pages that are read from a record's other bytes. In a large tile, each costs far more than its pixels."""
    if pages > (most := max(16, max_pixels >> 14)):
        raise LimitError(f"has over {most:,} pages that are not modelled, which is the limit; --max-pixels raises it")


def check_pages(pages: int, max_pixels: int) -> None:
    """For work that goes through all the pages of a file in parts. A few bytes can claim any number."""
    if pages > (most := max(MAX_FRAMES, max_pixels >> 10)):
        raise LimitError(f"has {pages:,} pages, over the limit of {most:,}; --max-pixels raises it")


def check_thumbnail_strips(strips: int, max_pixels: int) -> None:
    """Each strip takes as long as hundreds of pixels do."""
    if strips > (most := max(1 << 16, max_pixels >> 10)):
        raise LimitError(f"has {strips:,} strips, over a thumbnail's limit of {most:,}; --max-pixels raises it")


def most_chunks(max_pixels: int) -> int:
    """How many chunks of image data a record may ask for. At libpng's 8 kB each, they hold 8 bytes for each pixel."""
    return max(1 << 20, max_pixels >> 10)


def check_chunks(chunks: int, max_pixels: int) -> None:
    """Each chunk costs a record almost nothing and its output 12 or 16 bytes."""
    if chunks > (most := most_chunks(max_pixels)):
        raise LimitError(f"has {chunks:,} chunks of image data, over the limit of {most:,}; --max-pixels raises it")
