"""Writes the files that web/test decodes: python tests/support/web_cases.py OUT [FOLDER_OF_IFL_FILES].

Beside each NAME.ifl lies NAME.pam, with the pages that Python shows. A file that Python cannot show has none.
If its samples have no white, they lie in NAME.values instead.
"""

import contextlib
import io
import shutil
import sys
from pathlib import Path

import numpy as np
from gifs import Picture, looping, make_gif
from goldens import name_of, refused_files, valid_files
from images import astronaut, deep, icon, noise, screenshot
from PIL import Image
from pngs import make_png

import iflowcli
from iflowcli.archive.convert import convert_each
from iflowcli.archive.opening import open_files
from iflowcli.archive.pages import pages_of
from iflowcli.codec.settings import Settings


def saved(image, kind, **options):
    image.save(file := io.BytesIO(), kind, **options)
    return file.getvalue()


def own_cases(folder):
    """Those that the viewer's tests name."""
    page = screenshot(520, 900)[..., :3].copy()
    page[150:470, 560:880] = astronaut()[10:330, 70:390]
    steps = [Picture(noise(30, 40, seed=n), 4 * n, 3 * n, transparent=n, delay=3) for n in range(4)]
    steps[0].lead = looping(0)
    face = [Image.fromarray(astronaut()[100 : 140 + 9 * n, 200:250]) for n in range(3)]
    files = {
        "segments.png": (make_png(np.tile(astronaut(), (2, 3, 1))[:700]), {"model": "photo"}),
        "inset.png": (make_png(page), {}),
        "deep.png": (make_png(deep(icon())), {}),
        "moving.gif": (make_gif(60, 40, noise(256, 3), steps), {}),
        "photo.jpg": (saved(Image.fromarray(astronaut()[:100, :150]), "JPEG"), {}),
        "pages.tif": (saved(face[0], "TIFF", save_all=True, append_images=face[1:]), {}),
    }
    for name, (data, options) in files.items():
        (original := folder / name).write_bytes(data)
        yield original.stem, iflowcli.compress_file(original, folder / "made", force=True, **options).output
    ramp = np.tile(np.linspace(-3, 5, 50, dtype="f4"), (2, 9, 1))
    ramp[:, 0] = np.nan
    (folder / "made").write_bytes(iflowcli.encode(ramp))
    yield "ramp", folder / "made"


def write_case(folder, name, path):
    target = folder / (name.replace("/", "-") + ".ifl")
    shutil.copyfile(path, target)
    with contextlib.suppress(iflowcli.IflowError):
        files = [opened for opened, _ in open_files(path.read_bytes(), Settings())]
        if measured := [page.shown() for opened in files for page in pages_of(opened, Settings()) if page.is_wide]:
            widened = (values.astype("f4") if values.dtype == "f2" else values for values in measured)
            target.with_suffix(".values").write_bytes(b"".join(values.tobytes() for values in widened))
            return
        pages = [page for opened in files for page in convert_each(opened, ".pam", Settings())]
        target.with_suffix(".pam").write_bytes(b"".join(pages))


def main(out, others=None):
    shutil.rmtree(out, ignore_errors=True)
    for kind in ("valid", "refused", "own"):
        (out / kind).mkdir(parents=True)
    for name, path in own_cases(out / "own"):
        write_case(out / "own", name, path)
    for path in sorted(others.glob("*.ifl")) if others else valid_files():
        if not path.name.startswith("flowpp"):
            write_case(out / "valid", path.stem if others else name_of(path), path)
    for path in refused_files():
        write_case(out / "refused", name_of(path), path)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
