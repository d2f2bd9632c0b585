import io
import re
import subprocess
import sys

import numpy as np
import pytest
from images import ROOT, dithered, icon
from PIL import Image
from pngs import make_png

import iflowcli
import iflowcli.pillow

EXAMPLES = [
    page for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))] if "```python" in page.read_text()
]


@pytest.mark.parametrize("page", EXAMPLES, ids=lambda page: page.name)
def test_the_examples_in_the_docs_run(page, folder, photo):
    (folder / "photos").mkdir()
    for name in ("img.png", "photos/a.png"):
        (folder / name).write_bytes(make_png(photo))
    (folder / "example.py").write_text("\n".join(re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)))
    done = subprocess.run([sys.executable, "example.py"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_errors_are_one_family_and_name_the_file(folder):
    errors = [getattr(iflowcli, name) for name in iflowcli.__all__ if name.endswith("Error")]
    assert len(errors) == 7 and all(issubclass(error, iflowcli.IflowError) for error in errors)
    (folder / "a.png").write_bytes(b"RIFF\0\0\0\0WEBPVP8L")
    with pytest.raises(iflowcli.InputError, match=r"^a\.png: is a WebP"):
        iflowcli.compress_file("a.png")
    with pytest.raises(iflowcli.FileError, match=r"^b\.ifl: No such file"):
        iflowcli.decompress_file("b.ifl")


def test_arrays_and_pngs_cross_over(photo):
    assert np.array_equal(Image.open(io.BytesIO(iflowcli.decompress_png(iflowcli.encode(photo)))), photo)
    file, indexed = io.BytesIO(), dithered(40, 40, 20)
    indexed.save(file, "PNG")
    assert np.array_equal(iflowcli.decode(iflowcli.compress_png(file.getvalue())), indexed.convert("RGB"))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("mode", ["1", "L", "LA", "P", "RGB", "RGBA", "I;16"])
def test_pillow_saves_and_opens(folder, mode):
    image = (
        Image.fromarray(icon()[..., 0].astype(np.uint16) * 200)
        if mode == "I;16"
        else Image.fromarray(icon()).convert(mode)
    )
    image.save("a.ifl", dpi=(300, 300))
    assert (folder / "a.ifl").read_bytes().startswith(b"\x89IFL")
    with Image.open("a.ifl") as opened:
        assert (opened.format, opened.mode, round(opened.info["dpi"][0])) == ("IFL", mode, 300)
        assert opened.tobytes() == image.tobytes()


def test_pillow_keeps_animations_and_reports_damage(folder):
    first, second = Image.fromarray(icon()), Image.fromarray(icon()[::-1])
    first.save("a.ifl", save_all=True, append_images=[second], best=True)
    with Image.open("a.ifl") as opened:
        opened.seek(1)
        assert opened.n_frames == 2 and opened.tobytes() == second.tobytes()
    with pytest.raises(OSError, match="truncated"):
        Image.open(io.BytesIO((folder / "a.ifl").read_bytes()[:-30])).load()
