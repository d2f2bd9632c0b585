"""The paper's tables: coder bandwidth, code lengths and times, exact networks against floats, and the h x k grid."""

import argparse
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import constriction
import numpy as np
import numpy.typing as npt
import torch
from PIL import Image

from iflowcli import ModelError
from iflowcli.evaluation.patches import evaluate_patches
from iflowcli.flows import Coder, Conditioner, Precision, Stack
from iflowcli.flows.arithmetic import EXACT, FLOAT
from iflowcli.flows.compiled import exact_context, exact_parameters
from iflowcli.flows.networks import ContextNetwork
from iflowcli.models import registry
from iflowcli.models.flowpp.build import build_flow
from iflowcli.models.flowpp.config import PUBLISHED
from iflowcli.models.flowpp.model import FlowModel
from iflowcli.models.flowpp.patches import whole_patches

Symbols = npt.NDArray[np.integer]
SYMBOLS = 1 << 20
ROUNDS = 10  # of all the symbols, in each run
RUNS = 5
PARTS = ["coders", "lengths", "networks", "grid"]


class Ubcs:
    """Our coder, on some symbols. Each call codes them all."""

    name = "UBCS"

    def __init__(self, symbols: Symbols, ranges: Symbols | int) -> None:
        self.stack = Stack()
        self.symbols = symbols.view(np.uint32)
        self.ranges = ranges if isinstance(ranges, int) else ranges.view(np.uint32)

    def encode(self) -> None:
        self.stack.push(self.symbols, self.ranges)

    def decode(self) -> Symbols:
        return self.stack.pop(self.ranges, SYMBOLS)


class Rans:
    """The peer, likewise."""

    name = "constriction rANS"

    def __init__(self, symbols: Symbols, ranges: Symbols | int) -> None:
        uniform = constriction.stream.model.Uniform
        self.coder = constriction.stream.stack.AnsCoder()
        self.symbols = symbols
        self.to_encode = (uniform(ranges),) if isinstance(ranges, int) else (uniform(), ranges)
        self.to_decode = (uniform(ranges), SYMBOLS) if isinstance(ranges, int) else self.to_encode

    def encode(self) -> None:
        self.coder.encode_reverse(self.symbols, *self.to_encode)

    def decode(self) -> Symbols:
        return self.coder.decode(*self.to_decode)


def _repeat(step: Callable[[], object]) -> None:
    for _ in range(ROUNDS):
        step()


def bandwidth(coders: list[Ubcs | Rans]) -> list[float]:
    """M symbols a second each way, with a thread for each coder; the best of several runs."""
    for coder in coders:
        coder.encode()
        assert (coder.decode() == coder.symbols).all()
    best = [0.0, 0.0]
    with ThreadPoolExecutor(len(coders)) as pool:
        for _ in range(RUNS):
            for way, steps in enumerate(([coder.encode for coder in coders], [coder.decode for coder in coders])):
                started = time.perf_counter()
                list(pool.map(_repeat, steps))
                best[way] = max(best[way], len(coders) * ROUNDS * SYMBOLS / 1e6 / (time.perf_counter() - started))
    return best


def coders() -> None:
    random = np.random.default_rng(0)
    kinds = {"each its own, 2 to 2^16": random.integers(2, 1 << 16, SYMBOLS, np.int32), "all 50,000": 50_000}
    print("| ranges | coder | threads | encode M/s | decode M/s |\n|---|---|--:|--:|--:|")
    for title, ranges in kinds.items():
        symbols = random.integers(ranges, size=SYMBOLS, dtype=np.int32)
        for kind in (Ubcs, Rans):
            for threads in (1, 2):
                encode, decode = bandwidth([kind(symbols, ranges) for _ in range(threads)])
                print(f"| {title} | {kind.name} | {threads} | {encode:.0f} | {decode:.0f} |")


def load(name: str) -> FlowModel:
    model = registry.by_name(name)
    assert isinstance(model, FlowModel)
    return model


def lengths(patches: torch.Tensor, names: list[str]) -> None:
    print(f"\n{len(patches)} patches; times in ms a patch, on one thread\n")
    print("| model | bound | net bpd | aux. bits | encode: inference | coding | decode: inference | coding | refused |")
    print("|---" + "|--:" * 8 + "|")
    for name in names:
        config, flow = load(name).on(torch.device("cpu"))
        tally, _ = evaluate_patches(flow, config.precision, patches)
        figures = tally.figures()
        times = " | ".join(
            f"{1e3 * value / len(patches):.1f}" for key, value in figures.items() if "seconds" in key and value
        )
        rates = f"{figures['nll_bpd']:.4f} | {figures['net_bpd']:.4f} | {figures['aux_bits_per_dim']:.2f}"
        print(f"| {load(name).name} | {rates} | {times} | {tally.refused_patches} |")


def networks(patches: torch.Tensor) -> None:
    """Fresh weights, since the published ones are not at hand. Each network gets what reaches it in floating point."""
    torch.manual_seed(0)
    flow, calls = build_flow(PUBLISHED["cifar10"]).requires_grad_(False), []
    for module in flow.modules():
        if isinstance(module, Conditioner | ContextNetwork):
            module.register_forward_pre_hook(lambda network, given: calls.append((network, given[:-1])))
    flow(patches)
    recorded = calls.copy()

    def milliseconds(compiled: bool | None, batch: int) -> float:
        coder, spent = Coder([], [], Precision(), compiled=bool(compiled)), 0.0
        for network, given in recorded:
            inputs = [x if x is None else x[:batch] if compiled is None else EXACT.constant(x[:batch]) for x in given]
            exact = exact_parameters if isinstance(network, Conditioner) else exact_context
            started = time.perf_counter()
            network(*inputs, FLOAT) if compiled is None else exact(network, *inputs, coder)
            spent += time.perf_counter() - started
        return 1e3 * spent / batch

    print("\nthe published CIFAR-10 networks, in ms a patch on one thread; the best of three runs\n")
    print("| batch | float32 | exact, in C | over float32 | exact, in torch | over float32 |\n" + "|--:" * 6 + "|")
    for batch in (1, len(patches)):
        with torch.inference_mode():
            plain, *exact = (min(milliseconds(way, batch) for _ in range(3)) for way in (None, True, False))
        print(f"| {batch} | {plain:.0f} | " + " | ".join(f"{ms:.0f} | {ms / plain:.2f}" for ms in exact) + " |")


def grid(patches: torch.Tensor) -> None:
    config, flow = load("flowpp32").on(torch.device("cpu"))
    columns = (6, 8, 10, 12, 14)
    print(
        f"\nnet bpd (auxiliary bits) on {len(patches)} patches\n\n| k | "
        + " | ".join(f"h = {h}" for h in columns)
        + " |"
    )
    print("|--:" * 6 + "|")
    for k in range(14, 33, 2):
        cells = []
        for h in columns:
            try:
                figures = evaluate_patches(flow, replace(config.precision, k=k, h=h), patches)[0].figures()
            except ModelError:
                cells.append("refused")
                continue
            refused = figures["refused_patches"]
            cells.append(
                f"{refused} patches refused"
                if refused
                else f"{figures['net_bpd']:.3f} ({figures['aux_bits_per_dim']:.1f})"
            )
        print(f"| {k} | " + " | ".join(cells) + " |")
    print(f"\ntheir bound: {evaluate_patches(flow, config.precision, patches)[0].figures()['nll_bpd']:.3f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sheet", type=Path, help="an image to cut into 32x32 patches, such as a sheet of CIFAR-10")
    parser.add_argument("--models", nargs="+", default=["flowpp32"])
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    options = parser.parse_args()
    torch.set_num_threads(1)
    patches = torch.from_numpy(whole_patches(np.asarray(Image.open(options.sheet).convert("RGB")), 32).astype(np.int64))
    parts = {
        "coders": coders,
        "lengths": lambda: lengths(patches, options.models),
        "networks": lambda: networks(patches[:4]),
        "grid": lambda: grid(patches[:16]),
    }
    for name in options.only:
        parts[name]()


if __name__ == "__main__":
    main()
