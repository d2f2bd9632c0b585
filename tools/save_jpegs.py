"""Saves lossless pictures as JPEGs in the many ways that people do, for `iflow train --arch blocks`.

    python tools/save_jpegs.py PHOTOS GRAPHICS CAMERAS OUT

CAMERAS holds camera JPEGs. They are copied, lend their quantisation tables, and are saved again too.
"""

import argparse
import io
import shutil
import string
from pathlib import Path

import jpeglib
import numpy as np
import numpy.typing as npt
from PIL import Image, ImageDraw, ImageFilter, ImageFont
from PIL.JpegPresets import presets
from tqdm import tqdm

from iflowcli.training.augment import augment
from iflowcli.training.corpus import is_held_out

_FILTERS = (Image.Resampling.LANCZOS, Image.Resampling.BICUBIC, Image.Resampling.BILINEAR)
_QUALITIES = (30, 50, 60, 70, 75, 75, 80, 80, 82, 85, 85, 88, 90, 90, 92, 94, 95, 96, 98, 100)
_CAMERA_COPIES = 3


class Saver:
    """Draws pictures from the sources, and encoders' settings, from one generator."""

    def __init__(self, sources: list[list[Image.Image]], tables: list[list[list[int]]], seed: int) -> None:
        self.photos, self.graphics, self.cameras = sources
        self.tables = tables
        self.rng = np.random.default_rng(seed)

    def happens(self, chance: float) -> bool:
        return bool(self.rng.random() < chance)

    def between(self, low: int, high: int) -> int:
        return int(self.rng.integers(low, high + 1))

    def colour(self) -> tuple[int, ...]:
        """White and black as often as any other."""
        return [(255, 255, 255), (0, 0, 0), tuple(self.rng.integers(256, size=3).tolist())][self.between(0, 2)]

    def source(self, images: list[Image.Image]) -> Image.Image:
        """One of them, mirrored or not, and perhaps at another size."""
        image = images[self.between(0, len(images) - 1)]
        if self.happens(0.5):
            image = image.transpose(Image.Transpose.FLIP_LEFT_RIGHT)
        if self.happens(0.15):
            image = image.transpose(Image.Transpose.TRANSPOSE)
        return self.zoomed(image) if self.happens(0.35) else image

    def zoomed(self, image: Image.Image) -> Image.Image:
        zoom = self.rng.uniform(1.1, 2.6) if self.happens(0.4) else self.rng.uniform(0.4, 0.95)
        width, height = (min(side, int(720 / zoom)) for side in image.size)
        size = max(round(width * zoom), 8), max(round(height * zoom), 8)
        return image.resize(size, _FILTERS[self.between(0, 2)], box=(0, 0, width, height))

    def photograph(self) -> Image.Image:
        """As it came, or as another camera or an editor might have left it."""
        if self.happens(0.12):
            return self.zoomed(self.source(self.cameras))
        image = self.source(self.photos)
        if self.happens(0.25):
            return Image.fromarray(augment(np.asarray(image), 512, self.rng))
        if self.happens(0.1):
            return image.filter(ImageFilter.GaussianBlur(self.rng.uniform(0.5, 2.5)))
        if self.happens(0.1):
            return image.filter(ImageFilter.UnsharpMask(self.rng.uniform(0.6, 2), self.between(30, 150), 0))
        return image

    def page(self) -> Image.Image:
        """Pictures, panels and lines of text on a plain or photographic ground."""
        size = self.between(300, 1100), self.between(200, 800)
        page = self.photograph().resize(size) if self.happens(0.25) else Image.new("RGB", size, self.colour())
        pen = ImageDraw.Draw(page)
        for _ in range(self.between(2, 7)):
            left, top = self.between(0, size[0] - 60), self.between(0, size[1] - 60)
            if self.happens(0.3):
                pen.rectangle((left, top, left + self.between(2, 600), top + self.between(1, 300)), self.colour())
            elif self.happens(0.5):
                piece = self.source(self.graphics) if self.happens(0.4) else self.photograph()
                outline = Image.new("L", piece.size, 0 if self.happens(0.4) else 255)
                ImageDraw.Draw(outline).ellipse((0, 0, *piece.size), 255)
                page.paste(piece, (left - 50, top - 50), outline.filter(ImageFilter.BoxBlur(1)))
            else:
                letters = list(string.ascii_lowercase * 2 + string.ascii_uppercase + string.digits + " " * 16)
                lines = ["".join(self.rng.choice(letters, self.between(5, 60))) for _ in range(self.between(1, 6))]
                font = ImageFont.load_default(int(np.exp(self.rng.uniform(2.3, 4.2))))
                pen.multiline_text((left, top), "\n".join(lines), self.colour(), font)
        return self.zoomed(page) if self.happens(0.3) else page

    def mosaic(self) -> Image.Image:
        """A large picture, in which a model has time to settle."""
        whole = Image.new("RGB", (1152, 1152))
        for top in range(0, 1152, 384):
            for left in range(0, 1152, 384):
                piece = self.photograph()
                whole.paste(piece if min(piece.size) >= 384 else piece.resize((384, 384)), (left, top))
        return whole

    def picture(self) -> Image.Image:
        kind = self.rng.choice(["photograph", "page", "graphic", "mosaic"], p=[0.66, 0.2, 0.1, 0.04])
        image = self.source(self.graphics) if kind == "graphic" else getattr(self, kind)()
        if kind != "mosaic":
            side = self.between(40, 250) if self.happens(0.15) else 1100
            image = image.crop((0, 0, min(image.width, side), min(image.height, side)))
        return image.convert("L").convert("RGB") if self.happens(0.03) else image

    def settings(self) -> dict[str, object]:
        """Pillow's arguments for one way to save."""
        subsampling = int(self.rng.choice([2, 0, 1], p=[0.62, 0.28, 0.1]))
        if self.happens(0.15):
            return {"quality": str(self.rng.choice(sorted(presets)))}  # Photoshop's tables
        if self.happens(0.15):
            return {"qtables": self.tables[self.between(0, len(self.tables) - 1)], "subsampling": subsampling}
        quality = self.between(10, 99) if self.happens(0.15) else int(self.rng.choice(_QUALITIES))
        return {"quality": quality, "subsampling": subsampling}

    def used_before(self, image: Image.Image) -> Image.Image:
        """The picture after an earlier life as a JPEG: on the same grid, cropped, or resized."""
        file = io.BytesIO()
        image.save(file, "JPEG", **self.settings())
        image = Image.open(file).convert("RGB")
        if self.happens(0.5):
            return image
        if self.happens(0.4):
            return image.crop((self.between(0, 7), self.between(0, 7), *image.size))
        return self.zoomed(image)

    def save(self, path: Path) -> None:
        image = self.picture()
        for chance in (0.33, 0.03):
            if self.happens(chance) and min(image.size) > 16:
                image = self.used_before(image)
        if self.happens(0.18):
            self.save_by_another_library(np.asarray(image), path)
        elif self.happens(0.08):
            self.save_with_dead_zone(image, path)
        else:
            mode = str(self.rng.choice(["RGB", "L", "CMYK"], p=[0.94, 0.05, 0.01]))
            image.convert(mode).save(path, "JPEG", **self.settings())

    def pattern(self) -> Image.Image:
        """A gradient, stripes, a grid or a chequerboard in two colours."""
        y, x = np.indices((self.between(200, 600), self.between(300, 900)))
        period, slant = self.between(3, 50), self.rng.choice([0, np.pi / 2, self.rng.uniform(0, 3)])
        along = x * np.cos(slant) + y * np.sin(slant)
        profile = self.rng.random(2048).repeat(self.between(1, 9))
        shades = [
            along,
            along,
            np.hypot(x - self.between(0, 900), y - self.between(0, 600)),
            profile[along.astype(int)],
            (x % period == 0) | (y % self.between(10, 50) == 0),
            (x // period + y // period) % 2,
        ][self.between(0, 5)].astype(np.float32)
        shades = (shades - shades.min()) / (np.ptp(shades) + 1e-6)
        first, second = np.array(self.colour()), self.rng.integers(256, size=3)
        return Image.fromarray((first + shades[..., None] * (second - first)).round().astype(np.uint8))

    def save_unusual(self, path: Path) -> None:
        """What an adaptive coder learns quickly, and a network only if it has seen the like."""
        if self.happens(0.2):
            file, subsampling = io.BytesIO(), int(self.rng.choice([0, 2]))
            image = self.mosaic() if self.happens(0.15) else self.photograph()
            image.save(file, "JPEG", quality=self.between(20, 85), subsampling=subsampling)
            Image.open(file).save(path, "JPEG", quality=min(self.between(94, 104), 100), subsampling=subsampling)
            return
        if self.happens(0.65):
            image = self.pattern()
        elif self.happens(0.7):
            piece, zoom = self.picture(), self.between(2, 8)
            piece = piece.crop((0, 0, min(piece.width, 700 // zoom), min(piece.height, 500 // zoom)))
            image = piece.resize((piece.width * zoom, piece.height * zoom), Image.Resampling.NEAREST)
        else:
            image = self.photograph().quantize(self.between(2, 32)).convert(str(self.rng.choice(["1", "RGB", "RGB"])))
        image.convert("RGB").save(path, "JPEG", **self.settings())

    def save_by_another_library(self, pixels: npt.NDArray[np.uint8], path: Path) -> None:
        """mozjpeg rounds by trellis, and libjpeg 9 shrinks chroma in the transform."""
        with jpeglib.version(str(self.rng.choice(["mozjpeg403", "mozjpeg300", "9f"], p=[0.5, 0.15, 0.35]))):
            image = jpeglib.from_spatial(np.ascontiguousarray(pixels))
            image.samp_factor = "4:4:4" if self.happens(0.25) else "4:2:0"
            image.write_spatial(str(path), qt=int(self.rng.choice(_QUALITIES[1:-1])))

    def save_with_dead_zone(self, image: Image.Image, path: Path) -> None:
        """Video encoders and some cameras round towards zero."""
        image.save(path, "JPEG", quality=100, subsampling=self.between(1, 2))
        file = jpeglib.read_dct(str(path))
        tables = np.array(self.tables[self.between(0, len(self.tables) - 1)][:2]).reshape(2, 8, 8)
        tables = (tables * self.rng.uniform(1, 2.5)).round().clip(1, 255).astype(np.uint16)
        rounding = self.rng.uniform(0.15, 0.45)
        for name, table in zip(("Y", "Cb", "Cr"), tables[[0, 1, 1]], strict=True):
            plane = getattr(file, name)
            plane[...] = np.sign(plane) * np.floor(np.abs(plane) / table + rounding)
        file.qt = tables
        file.write_dct(str(path))


def _read_all(paths: list[Path]) -> list[Image.Image]:
    """Transparency is shown against white."""
    images = [Image.open(path).convert("RGBA") for path in paths]
    return [Image.alpha_composite(Image.new("RGBA", image.size, "white"), image).convert("RGB") for image in images]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for name in ("photos", "graphics", "cameras", "out"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--count", type=int, default=2000)
    parser.add_argument("--unusual", type=int, default=400)
    arguments = parser.parse_args()
    out: Path = arguments.out
    out.mkdir(parents=True, exist_ok=True)
    folders = (arguments.photos, arguments.graphics, arguments.cameras)
    paths = [sorted(p for p in folder.rglob("*") if p.suffix in (".png", ".webp", ".jpg")) for folder in folders]
    tables = [[list(table) for table in Image.open(path).quantization.values()] for path in paths[2]]  # type: ignore[attr-defined]
    tables = [pair for pair in tables if len(pair) >= 2]
    for path in paths[2]:
        for copy in range(_CAMERA_COPIES):
            shutil.copyfile(path, out / f"camera_{path.stem}-{copy}.jpg")
    # The trainer holds files out by name, and those are made from held-out sources alone.
    savers = [
        Saver([_read_all([p for p in some if is_held_out(p) == held] or some) for some in paths], tables, held)
        for held in (False, True)
    ]
    for number in tqdm(range(arguments.count), disable=None):
        path = out / f"saved{number}.jpg"
        savers[is_held_out(path)].save(path)
    for number in tqdm(range(arguments.unusual), disable=None):
        path = out / f"unusual{number}.jpg"
        savers[is_held_out(path)].save_unusual(path)


if __name__ == "__main__":
    main()
