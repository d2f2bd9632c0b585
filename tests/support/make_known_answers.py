"""Adds the known answers that --rm decodes, for the shipped models that have none. It never replaces one.

Run it with a build that passes the golden tests.
"""

from pathlib import Path

import numpy as np
from images import as_jpeg, astronaut, deep, depth_map, icon, noise, screenshot, toned
from jpegs import saved
from pngs import chunk, insert, make_png

import iflowcli
from iflowcli.archive.pack import pack
from iflowcli.codec.settings import Settings
from iflowcli.formats.table import JPEG
from iflowcli.stages import finish

FOLDER = Path(__file__).resolve().parents[2] / "src" / "iflowcli" / "archive" / "known_answers"


def pictures():
    """Between them, each model's paths for colour, grey and deep samples."""
    face = astronaut()[90:122, 200:232]
    usual = [face, face[:24, :24, 1], deep(face[:12, :12])]
    repeated = [np.tile(toned(face[:24, :16]), (1, 2, 1)), depth_map(24, 32), deep(face[:12, :12])]
    former_jpegs = [as_jpeg(face, quality=80)[0], as_jpeg(face[..., 1], quality=60)[0]]
    return {
        "photo": usual,
        "best": usual,
        "fast": [*usual, np.tile(icon(16), (2, 2, 1))],
        "colours": [toned(face), face[:24, :24, 1]],
        "full": repeated,
        "best-full": repeated,
        "sensor": [deep(face[:24, :24]), depth_map(36, 66), face[:24, :24, 1]],
        "lean": [repeated[0], screenshot(24, 32)[..., :3], face[:24, :24, 1], face[:16, :16, 1] // 32],
        "graphics": [screenshot(48, 64), icon(32), face[:24, :24], face[:32, :32, 1] // 16 * 16],
        "jpeg": former_jpegs,
        "blocks": former_jpegs,
        # A deep flow takes a patch only once its helper has put enough bits on the stack.
        "flowpp32": [np.concatenate([noise(32, 160, 3), face], axis=1)],
        "flowpp": [np.concatenate([noise(64, 64, 3), astronaut()[60:124, 160:288]], axis=1)],
        "flowpp64": [np.concatenate([noise(64, 192, 3), astronaut()[60:124, 160:224]], axis=1)],
    }


def jpeg_records():
    """The blocks model also codes JPEG files, with up to four components of any sampling."""
    face = astronaut()[90:114, 200:240]
    jpegs = saved(face, quality=95, subsampling=0), saved(face, "CMYK", quality=95, subsampling=2)
    return b"".join(piece for jpeg in jpegs for piece in finish(pack(jpeg, JPEG, Settings())).pieces)


def main():
    for name, images in pictures().items():
        if not (path := FOLDER / f"{name}.ifl").exists():
            # The text runs the metadata's model, and its length keeps a picture that does not shrink from being stored.
            text = chunk(b"tEXt", b"Comment\0" + b"a known answer " * 300)
            pngs = (insert(make_png(image), b"IDAT", text) for image in images)
            records = b"".join(iflowcli.compress_png(png, model=name) for png in pngs)
            path.write_bytes(jpeg_records() + records if name == "blocks" else records)


if __name__ == "__main__":
    main()
