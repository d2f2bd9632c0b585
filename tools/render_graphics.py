"""Renders the graphics model's extra training images: pages, plots and icons. weights/README.md has the recipe.

python tools/render_graphics.py OUT --pages HTML_DIR... --icons ICON_DIR... --photos DIR
"""

import argparse
import os
import random
import shutil
import subprocess
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from PIL import Image

FONTS = ["DejaVu Sans", "Liberation Sans", "Liberation Serif", "DejaVu Sans Mono", "Liberation Mono", "DejaVu Serif"]


def screenshot(page: Path, out: Path, rng: random.Random) -> None:
    scale = rng.choice([1, 1, 1.25, 1.5, 2, 2, 3])
    with tempfile.TemporaryDirectory() as profile:
        command = [
            shutil.which("chromium") or "chromium",
            *["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync", "--hide-scrollbars"],
            *["--disable-background-networking", "--disable-component-update", f"--user-data-dir={profile}"],
            "--host-resolver-rules=MAP * ~NOTFOUND",
            *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
            *(["--disable-lcd-text"] if rng.random() < 0.7 else []),
            *(["--force-dark-mode", "--enable-features=WebContentsForceDark"] if rng.random() < 0.3 else []),
            f"--force-device-scale-factor={scale}",
            f"--window-size={round(1500 / scale)},{round(1600 / scale)}",
            f"--screenshot={out}",
            page.resolve().as_uri(),
        ]
        subprocess.run(command, capture_output=True, timeout=120, check=False)


def interface(words: list[str], pictures: list[Path], rng: random.Random) -> str:
    """A page of cards with shadows, gradients, icons and photographs, such as applications show."""
    dark = rng.random() < 0.4

    def colour(light: bool) -> str:
        return (
            f"hsl({rng.randrange(360)} {rng.choice([0, 0, 15, 70])}% {rng.randint(*(88, 100) if light else (5, 35))}%)"
        )

    cards = []
    for _ in range(60):
        fill = (
            colour(not dark)
            if rng.random() < 0.8
            else f"linear-gradient({rng.choice([0, 90, 130])}deg,{colour(not dark)},{colour(not dark)})"
        )
        style = (
            f"background:{fill};color:{colour(dark)};"
            f"font:{rng.choice([400, 700])} {rng.randint(11, 22)}px '{rng.choice(FONTS)}';"
            f"border-radius:{rng.randrange(24)}px;box-shadow:0 2px {rng.choice([0, 3, 12, 30])}px #0005;"
            f"margin:12px;padding:10px;width:{rng.randint(120, 330)}px;float:left"
        )
        images = "".join(
            f"<img src='{rng.choice(pictures).resolve().as_uri()}' height={rng.choice([20, 32, 48, 80])}>"
            for _ in range(rng.randrange(3))
        )
        cards.append(f'<div style="{style}">{images} {" ".join(rng.choices(words, k=rng.randint(1, 16)))}</div>')
    return f"<body style='background:{colour(not dark)}'>{''.join(cards)}"


def plot(out: Path, words: list[str], rng: random.Random) -> None:
    data = np.random.default_rng(rng.randrange(1 << 30)).normal(size=(rng.randint(8, 120), rng.randint(2, 5))).cumsum(0)
    with plt.style.context(rng.choice(["default", "ggplot", "dark_background", "bmh", "fivethirtyeight"])):
        figure, axes = plt.subplots()
        for column in data.T:
            getattr(axes, rng.choice(["plot", "plot", "scatter", "bar", "fill_between"]))(
                range(len(data)), column, label=rng.choice(words)
            )
        axes.set_title(" ".join(rng.choices(words, k=4)))
        axes.legend()
        figure.savefig(out, dpi=rng.choice([72, 100, 150]))
        plt.close(figure)


def icon(source: Path, out: Path, rng: random.Random) -> None:
    side = rng.choice([32, 48, 64, 64, 96, 128])
    if source.suffix == ".svg":
        subprocess.run(
            ["rsvg-convert", "-w", str(side), "-h", str(side), "-o", out, source], capture_output=True, check=False
        )
    else:
        image = Image.open(source).convert("RGBA")
        (
            image.resize((side, side), rng.choice([Image.Resampling.BOX, Image.Resampling.LANCZOS]))
            if image.width > 128
            else image
        ).save(out)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    for name in ("--pages", "--icons", "--photos"):
        parser.add_argument(name, type=Path, nargs="+", required=True)
    options, rng = parser.parse_args(), random.Random(0)
    options.out.mkdir(parents=True, exist_ok=True)

    def sample(folder: Path, patterns: list[str], count: int) -> list[Path]:
        found = sorted(path for pattern in patterns for path in folder.rglob(pattern) if not path.is_symlink())
        return rng.sample(found, min(count, len(found)))

    icons = [path for folder in options.icons for path in sample(folder, ["*.png", "*.svg"], 300)]
    pages = [path for folder in options.pages for path in sample(folder, ["*.html"], 5)]
    photos = [path for folder in options.photos for path in sample(folder, ["*.webp", "*.png"], 150)]
    words = [word for page in pages for word in page.read_text(errors="ignore").split() if word.isalnum()]
    for number, source in enumerate(icons):
        icon(source, options.out / f"icon{number}.png", rng)
    for number in range(30):
        plot(options.out / f"plot{number}.png", words, rng)
    for number, page in enumerate(pages):
        screenshot(page, options.out / f"page{number}.png", rng)
    with tempfile.TemporaryDirectory() as scratch:
        for number in range(24):
            page = Path(scratch) / "interface.html"
            page.write_text(interface(words, icons + photos, rng))
            screenshot(page, options.out / f"interface{number}.png", rng)


if __name__ == "__main__":
    main()
