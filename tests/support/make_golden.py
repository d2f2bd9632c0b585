"""Adds golden files for the cases that have none. Released ones never change, so it never replaces one."""

import io
import json
import os
import zlib
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np
import tifffile
import torch
from commands import iflow
from golden_recipes import recipe_cases
from images import as_jpeg, astronaut, bmp_of, deep, depth_map, icon, noise, screenshot, spread, toned
from PIL import Image
from pngs import KINDS, chunk, insert, make_apng, make_png, png_of_kind

import iflowcli
from iflowcli.flows.networks import TowerShape
from iflowcli.formats import deflate
from iflowcli.models.flowpp.config import PUBLISHED, TRAINABLE, Stage
from iflowcli.models.flowpp.pass_config import PassConfig
from iflowcli.models.flowpp.weights import export_flow, fresh_flow

GOLDEN = Path(__file__).resolve().parents[1] / "golden"


MANIFEST = GOLDEN / "options-3.json"  # each release has its own, since none may change
STREAM, STREAM_TRAILER = ("icon.png", "constant.png", "colour-list.png"), b"the end"


def golden_options():
    """Each golden case's name, and the options that it was compressed with."""
    manifests = sorted(GOLDEN.glob("options*.json"))
    return {name: options for path in manifests for name, options in json.loads(path.read_text()).items()}


def add_model_files():
    """Tiny untrained flows, which pin the layers that only imported and iVPF models use, and a pass flow."""
    tower = TowerShape(4, 1, attention=True)
    stages = (Stage("column", 1, tower), Stage("squeeze"), Stage("channel", 1, tower))
    noise_flow = {"dequantiser": Stage("column", 1, tower), "context": TowerShape(4, 1, True, gate_taps=9)}
    configs = {
        "published-style": replace(PUBLISHED["cifar10"], side=8, components=2, stages=stages, **noise_flow),
        "ivpf": replace(TRAINABLE["ivpf"], side=8, stages=stages),
        "passes": PassConfig(side=32, trunk=(4, 6), head=(5,), components=2, noise_bits=5),
    }
    for name, config in configs.items():
        torch.manual_seed(0)
        state = fresh_flow(config).state_dict()
        state |= {key: t + 0.05 * torch.randn_like(t) for key, t in state.items() if t.is_floating_point()}
        if not (path := GOLDEN / f"{name}.safetensors").exists():
            path.write_bytes(export_flow(name, config, state))


def cases():
    """Each case's PNG, and the options that it is compressed with."""
    face, page = astronaut()[60:190, 160:290], screenshot(400, 700)
    page[200:370, 500:690] = astronaut()[40:210, 130:320]
    small, twelve_bits = face[40:64, 40:72], deep(face[40:64, 40:72]) >> 4
    kinds = {f"type{kind}-depth{depth}": png_of_kind(kind, depth, interlace=depth in (2, 16)) for kind, depth in KINDS}
    automatic = {
        "photo": make_png(face),
        "photo-grey": make_png(face[..., 1]),
        "photo-alpha": make_png(np.dstack([face, np.pad(icon(100)[..., 3], 15)])),
        "icon": make_png(icon()),
        "screenshot-with-photo": make_png(page),
        "colour-list": make_png(np.tile(noise(8, 8, 3), (9, 9, 1))),
        "several-runs": make_png(np.pad(screenshot(40, 60)[..., 0], [(900, 10), (0, 640)], "edge")),
        "animation": make_apng([(icon(), 0, 0, 0), (icon(16), 5, 9, 1), (icon() | 1, 0, 0, 0)]),
        "metadata": insert(make_png(small), b"IDAT", chunk(b"tEXt", b"Comment\0" + b"again " * 80)) + b"trailer",
        "constant": make_png(np.full((16, 16, 4), (0, 0, 0, 255), np.uint8)),
        "grey-as-rgb": make_png(small[..., [0, 0, 0]]),
        "levels-linear": make_png(small.astype(np.uint16) * 257),
        "levels-scaled": make_png((twelve_bits * (65535 / 4095)).round().astype(np.uint16)),
        "levels-repeated": make_png(twelve_bits << 4 | twelve_bits >> 8),
        "levels-table": make_png((face[:60, :60] // 8 * 5.3).astype(np.uint8) + face[:60, :60] // 128 * 3),
        "stored": insert(make_png(noise(6, 6, 3)), b"IEND", chunk(b"IDAT", b"surplus")),
    }
    padded = insert(make_png(face[:32, :64]), b"IDAT", chunk(b"tEXt", b"k" + bytes(9000)))  # or it would be stored
    rough = np.concatenate([noise(64, 128, 3), noise(64, 128, 3, seed=1)[:, :80]], axis=1)
    return {
        **{name: (png, {}) for name, png in {**kinds, **automatic}.items()},
        "flowpp-published-style": (padded, {"model": "published-style.safetensors"}),
        "flowpp-ivpf": (padded, {"model": "ivpf.safetensors"}),
        "best": (make_png(face), {"model": "best"}),
        "best-grey": (make_png(face[:70, :90, 1]), {"model": "best"}),
        "flowpp32": (make_png(astronaut()[200:300, 100:230]), {"model": "flowpp32"}),
        "flowpp64": (make_png(np.concatenate([rough, astronaut()[60:124, 160:288]], axis=1)), {"model": "flowpp64"}),
        "flowpp": (make_png(np.concatenate([noise(64, 64, 3), face[:64, :64]], axis=1)), {"model": "flowpp"}),
        "flowpp-passes": (
            make_png(np.concatenate([noise(32, 66, 3), face[:65, :66]])),
            {"model": "passes.safetensors"},
        ),
        **version_2_cases(face),
    }


def version_2_cases(face):
    small, tiny = face[30:80, 30:90], face[40:64, 40:72]
    captioned = as_jpeg(face[:70, :90], quality=70, subsampling=0)[0].copy()
    captioned[20:30, 10:50] = screenshot(40, 60)[10:20, :40]
    ramp = np.arange(40 * 100).reshape(40, 100) * 7 + noise(40, 100, top=3)
    by_model = {
        "colours": toned(face),
        "colours-small": toned(tiny),
        "full": np.tile(toned(small), (1, 2, 1)),
        "full-small": np.tile(tiny[:, :16], (1, 2, 1)),
        "full-holes": depth_map(60, 80),
        "full-deep": deep(tiny),
        "fast": small,
        "fast-small": tiny,
        "fast-deep": deep(tiny[..., 0]),
        "fast-guessing": np.tile(icon(), (2, 2, 1)),
        "jpeg": as_jpeg(face[:80, :80], quality=80)[0][3:, 5:],
        "jpeg-grey": as_jpeg(face[:32, :32, 1], qtables=[range(5, 69)])[0],
        "jpeg-caption": captioned,
    }
    recast = {
        "enlarged": tiny.repeat(3, axis=0).repeat(4, axis=1)[1:, 2:],
        "unwrapped": small.reshape(1, -1, 3),
        "packed": spread(ramp * 5 + 1000),
    }
    return {
        **{name: (make_png(image), {"model": name.partition("-")[0]}) for name, image in by_model.items()},
        **{f"recast-{name}": (make_png(image), {}) for name, image in recast.items()},
        "best-full": (make_png(toned(small)), {"model": "best-full"}),
        "colour-steps": (make_png(np.tile(noise(8, 8, 4), (9, 9, 1))), {}),
    }


def raster_cases():
    """Files of the other formats, which between them use every field of a strip."""
    colour, files = astronaut()[100:121, 200:219], {"text.pgm": b"P2 3 1 900 1 20\n300\n", "text.pbm": b"P1 3 1 01 0"}
    tiffs = {
        "lzw.tif": (colour, {"compression": "tiff_lzw", "tiffinfo": {317: 2}}),
        "packbits.tif": (screenshot(30, 50), {"compression": "packbits"}),
    }
    for name, (image, options) in {**tiffs, "rows.bmp": (colour, {}), "bits.pbm": (colour[..., 0] > 190, {})}.items():
        Image.fromarray(image).save(file := io.BytesIO(), Image.registered_extensions()[name[-4:]], **options)
        files[name] = file.getvalue()
    Image.fromarray(colour).quantize(9).save(file := io.BytesIO(), "BMP")
    files["palette.bmp"] = file.getvalue()
    options = {"tile": (16, 16), "compression": "zlib", "byteorder": ">", "photometric": "miniswhite"}
    tifffile.imwrite(file := io.BytesIO(), deep(colour[:, :, :2]).transpose(2, 0, 1), **options)
    files["pages.tif"] = file.getvalue()
    files["constant.bmp"] = bmp_of(np.dstack([colour, np.full(colour.shape[:2], 7, np.uint8)]), -1)
    return files


def add_rasters():
    (GOLDEN / "rasters").mkdir(exist_ok=True)
    for name, data in raster_cases().items():
        if not (path := GOLDEN / "rasters" / name).exists():
            path.write_bytes(data + b"\n" * 99 * name.startswith("text"))  # or it would be stored
            iflowcli.compress_file(path)


def add_recipes():
    (GOLDEN / "recipes").mkdir(exist_ok=True)
    for name, png in recipe_cases().items():
        if not (path := GOLDEN / "recipes" / f"{name}.ifl").exists():
            with patch.object(deflate, "SPAN_TOKENS", 1500 if name.startswith("spans") else deflate.SPAN_TOKENS):
                path.write_bytes(iflowcli.compress_png(png, model="graphics"))


def add_stream():
    """Two images and other bytes through a pipe, and then a file with its name."""
    if not (path := GOLDEN / "stream" / "joined.ifl").exists():
        path.parent.mkdir()
        piped = b"".join((GOLDEN / name).read_bytes() for name in STREAM[:2]) + STREAM_TRAILER
        path.write_bytes(iflow("compress", data=piped).stdout + iflow("compress", "-Nc", GOLDEN / STREAM[2]).stdout)


def deflated(png):
    """The same PNG, small enough to keep in the repository."""
    return iflowcli.decompress_png(iflowcli.compress_png(png, exact=False))


def refused(good):
    body = good[:-8] + bytes(4)
    return {
        "truncated": good[:-30],
        "checksum": good[:60] + bytes([good[60] ^ 1]) + good[61:],
        "samples": body + zlib.crc32(body).to_bytes(4, "little"),
        "version": good[:4] + b"\xff" + good[5:],
    }


def main():
    os.chdir(GOLDEN)
    add_model_files()
    add_rasters()
    add_recipes()
    add_stream()
    manifest = json.loads(MANIFEST.read_text()) if MANIFEST.exists() else {}
    for name, (png, options) in cases().items():
        if not (GOLDEN / f"{name}.ifl").exists():
            manifest[name] = options
            (GOLDEN / f"{name}.png").write_bytes(deflated(png))
            (GOLDEN / f"{name}.ifl").write_bytes(iflowcli.compress_png(png, **options))
    MANIFEST.write_text(json.dumps(manifest, indent=0) + "\n")
    (GOLDEN / "refused").mkdir(exist_ok=True)
    others = {f"refused/{cause}.ifl": data for cause, data in refused((GOLDEN / "icon.ifl").read_bytes()).items()}
    for name, data in {**others, "array.ifl": iflowcli.encode(astronaut()[90:110, 190:220, 0])}.items():
        if not (GOLDEN / name).exists():
            (GOLDEN / name).write_bytes(data)


if __name__ == "__main__":
    main()
