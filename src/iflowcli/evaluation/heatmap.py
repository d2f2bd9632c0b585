"""Drawing where the bits go."""

import io

import numpy as np
from PIL import Image, ImageDraw

from iflowcli.evaluation.tally import BitMap

_RAMP = np.array([(0, 0, 4), (87, 16, 110), (188, 55, 84), (249, 142, 9), (252, 255, 164)])
_MOST_BITS = 8
_UNEVALUATED_GREY = 110
_GAP_HEIGHT, _KEY_HEIGHT = 4, 22
_LEAST_LABELLED_WIDTH = 128


def draw_heatmap(bit_map: BitMap) -> bytes:
    """A PNG of the map, black to yellow, over a key; grey is what was not evaluated."""
    height, width = bit_map.shape
    key = np.linspace(0, _MOST_BITS, width)
    bits = np.concatenate([bit_map, np.full((_GAP_HEIGHT, width), np.nan), np.tile(key, (_KEY_HEIGHT, 1))])
    stops = np.linspace(0, _MOST_BITS, len(_RAMP))
    colours = np.stack([np.interp(bits, stops, channel) for channel in _RAMP.T], axis=-1)
    image = Image.fromarray(np.nan_to_num(colours, nan=_UNEVALUATED_GREY).astype(np.uint8))
    if width >= _LEAST_LABELLED_WIDTH:
        pen = ImageDraw.Draw(image)
        pen.text((4, height + 9), "0", "white")
        pen.text((width - 70, height + 9), f"{_MOST_BITS} bits/sample", "black")
    file = io.BytesIO()
    image.save(file, "PNG")
    return file.getvalue()
