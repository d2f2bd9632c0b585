"""Real programs that write PNGs, each at its levels. Each takes an RGB array. Those not installed are left out."""

import base64
import importlib
import importlib.util
import io
import os
import re
import shutil
import subprocess
import tempfile
import zlib
from functools import partial
from pathlib import Path

from PIL import Image
from pngs import image_data, join, split

JAVA = """import javax.imageio.*;
public class W { public static void main(String[] a) throws Exception {
  var writer = ImageIO.getImageWritersByFormatName("png").next(); var options = writer.getDefaultWriteParam();
  options.setCompressionMode(ImageWriteParam.MODE_EXPLICIT);
  options.setCompressionQuality(1 - Float.parseFloat(a[0]) / 9);
  try (var out = ImageIO.createImageOutputStream(new java.io.File("out.png"))) { writer.setOutput(out);
    writer.write(null, new IIOImage(ImageIO.read(new java.io.File("in.png")), null, null), options); } } }"""
GO = """package main
import ("image/png"; "os"; "strconv")
func main() { in, _ := os.Open("in.png"); m, _ := png.Decode(in); out, _ := os.Create("out.png")
  n, _ := strconv.Atoi(os.Args[1]); (&png.Encoder{CompressionLevel: png.CompressionLevel(-n)}).Encode(out, m) }"""
PNGJS = """const {PNG} = require("pngjs"), fs = require("fs");
const image = PNG.sync.read(fs.readFileSync("in.png"));
fs.writeFileSync("out.png", PNG.sync.write(image, {deflateLevel: +process.argv[2]}))"""
NODE_ZLIB = 'process.stdout.write(require("zlib").deflateSync(require("fs").readFileSync(0), {level: %d}))'
CANVAS = """<img src="data:image/png;base64,%s" onload="let c = document.createElement('canvas'); c.width = width;
c.height = height; c.getContext('2d').drawImage(this, 0, 0); document.body.textContent = c.toDataURL()">"""


def pillow(pixels, level=6):
    file = io.BytesIO()
    Image.fromarray(pixels).save(
        file, "PNG", **({"optimize": True} if level == "optimize" else {"compress_level": level})
    )
    return file.getvalue()


def redeflated(compress, pixels, level):
    """Pillow's rows, deflated by a library."""
    original = pillow(pixels, 1)
    return join(
        [
            split(original)[0][0],
            (b"IDAT", bytes(compress(zlib.decompress(image_data(original)), level))),
            (b"IEND", b""),
        ]
    )


def library(module, call):
    return partial(redeflated, lambda rows, level: call(importlib.import_module(module), rows, level))


def program(command, files=(), *, reads="out.png"):
    def write(pixels, level):
        with tempfile.TemporaryDirectory() as scratch:
            for name, contents in (("in.png", pillow(pixels, 0)), *((name, text.encode()) for name, text in files)):
                Path(scratch, name).write_bytes(contents)
            subprocess.run(command.format(level).split(), cwd=scratch, check=True, capture_output=True)
            return Path(scratch, reads).read_bytes()

    return write


def node_zlib(rows, level):
    return subprocess.check_output(["node", "-e", NODE_ZLIB % level], input=rows)


def chromium(pixels, level):
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "page.html").write_text(CANVAS % base64.b64encode(pillow(pixels)).decode())
        quiet = "--disable-gpu --disable-quic --no-first-run"
        quiet += " --disable-background-networking --disable-component-update --disable-sync"
        flags = [
            "--headless",
            *quiet.split(),
            f"--user-data-dir={scratch}/user",
            *["--no-sandbox"] * (os.geteuid() == 0),
        ]
        page = subprocess.run(
            ["chromium", *flags, "--dump-dom", f"{scratch}/page.html"], capture_output=True, timeout=60
        ).stdout
    return base64.b64decode(re.search(rb"base64,([^<]*)", page)[1])


def opencv(pixels, level):
    import cv2

    return cv2.imencode(".png", pixels[..., ::-1], [] if level == "default" else [cv2.IMWRITE_PNG_COMPRESSION, level])[
        1
    ].tobytes()


def oxipng(pixels, level):
    return importlib.import_module("oxipng").optimize_from_memory(pillow(pixels, 0), level=level)


def has_pngjs():
    return (
        shutil.which("node") and not subprocess.run(["node", "-e", 'require("pngjs")'], capture_output=True).returncode
    )


has, ALL = importlib.util.find_spec, range(1, 10)
_KNOWN = {
    "zlib": (True, partial(redeflated, zlib.compress), range(10)),
    "Pillow": (True, pillow, [*range(10), "optimize"]),
    "zlib-ng": (True, library("zlib_ng.zlib_ng", lambda m, rows, level: m.compress(rows, level)), ALL),
    "libdeflate": (
        has("deflate"),
        library("deflate", lambda m, rows, level: m.zlib_compress(rows, level)),
        range(1, 13),
    ),
    "isal": (has("isal"), library("isal.isal_zlib", lambda m, rows, level: m.compress(rows, level)), range(4)),
    "zopfli": (
        has("zopfli"),
        library("zopfli.zlib", lambda m, rows, level: m.compress(rows, numiterations=level)),
        [2],
    ),
    "oxipng": (has("oxipng"), oxipng, range(5)),
    "OpenCV": (has("cv2"), opencv, ["default", *ALL]),
    "ImageMagick": (shutil.which("mogrify"), program("mogrify -quality {}5 in.png", reads="in.png"), ALL),
    "ffmpeg": (shutil.which("ffmpeg"), program("ffmpeg -i in.png -compression_level {} out.png"), ALL),
    "optipng": (shutil.which("optipng"), program("optipng -o{} in.png -out out.png"), [1, 2, 3]),
    "advpng": (shutil.which("advpng"), program("advpng -z -i 2 -{} in.png", reads="in.png"), [1, 2, 3, 4]),
    "Node's zlib": (shutil.which("node"), partial(redeflated, node_zlib), ALL),
    "pngjs": (has_pngjs(), program("node w.js {}", [("w.js", PNGJS)]), [1, 6, 9]),
    "Chromium": (shutil.which("chromium"), chromium, ["canvas"]),
    "Java": (shutil.which("javac"), program("java W.java {}", [("W.java", JAVA)]), [1, 4, 9]),
    "Go": (shutil.which("go"), program("go run w.go {}", [("w.go", GO)]), [0, 2, 3]),
}
WRITERS = {name: (write, list(levels)) for name, (installed, write, levels) in _KNOWN.items() if installed}
ON_STOCK_ZLIB = ("zlib", "ImageMagick", "ffmpeg", "optipng", "Java")
