"""Adds golden files for the cases that have none. Released ones never change, so it never replaces one."""

import json
import os
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch
from images import astronaut, deep, icon, noise, screenshot
from pngs import KINDS, chunk, insert, make_apng, make_png, png_of_kind

import iflowcli
from iflowcli.flows.networks import TowerShape
from iflowcli.models.flowpp.build import build_flow
from iflowcli.models.flowpp.config import PUBLISHED, TRAINABLE, Stage
from iflowcli.models.flowpp.weights import export_flow

GOLDEN = Path(__file__).resolve().parent / "golden"


def add_model_files():
    """Tiny untrained flows, which pin the layers that only imported and iVPF models use."""
    tower = TowerShape(4, 1, attention=True)
    stages = (Stage("column", 1, tower), Stage("squeeze"), Stage("channel", 1, tower))
    noise_flow = {"dequantiser": Stage("column", 1, tower), "context": TowerShape(4, 1, True, gate_taps=9)}
    configs = {
        "published-style": replace(PUBLISHED["cifar10"], side=8, components=2, stages=stages, **noise_flow),
        "ivpf": replace(TRAINABLE["ivpf"], side=8, stages=stages),
    }
    for name, config in configs.items():
        torch.manual_seed(0)
        state = build_flow(config).state_dict()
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
    }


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
    manifest_path = GOLDEN / "options.json"
    manifest = json.loads(manifest_path.read_text()) if manifest_path.exists() else {}
    for name, (png, options) in cases().items():
        if name not in manifest:
            manifest[name] = options
            (GOLDEN / f"{name}.png").write_bytes(deflated(png))
            (GOLDEN / f"{name}.ifl").write_bytes(iflowcli.compress_png(png, **options))
    manifest_path.write_text(json.dumps(manifest, indent=0) + "\n")
    (GOLDEN / "refused").mkdir(exist_ok=True)
    others = {f"refused/{cause}.ifl": data for cause, data in refused((GOLDEN / "icon.ifl").read_bytes()).items()}
    for name, data in {**others, "array.ifl": iflowcli.encode(astronaut()[90:110, 190:220, 0])}.items():
        if not (GOLDEN / name).exists():
            (GOLDEN / name).write_bytes(data)


if __name__ == "__main__":
    main()
