"""Makes the golden JPEG records. It only adds."""

from iflowcli.container.geometry import read_geometry
from iflowcli.container.wire import Reader
from iflowcli.formats.jpeg.restore import restore


def one_block_jpeg(recipe, coefficients):
    """The format page's worked example."""
    geometry = read_geometry(Reader(bytes.fromhex("00 00 4b")), 8, 8)
    envelope = bytes.fromhex("db02 0001 c009 080000000001011100 da06 010100003f00")
    band = geometry.blank_band(1)
    band[0][0, 0, list(coefficients)] = list(coefficients.values())
    return b"".join(restore(envelope, bytes.fromhex(recipe), [geometry], lambda _: [band]))
