"""Where the default model's time goes, from PNG to .ifl and back on one thread. Needs Linux perf and x86-64."""

import argparse
import os
import re
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import iflowcli
from iflowcli.archive.peek import peek_pixels
from iflowcli.models import registry
from iflowcli.native.library import supported_variants

# The first pattern that matches a line of perf's report names its share.
GROUPS = {
    "network": "dense_hidden|dense_output",
    "features": "gather_context|open_channel|close_channel|remember|wavefront_advance",
    "mixture and CDF": "run_head|run_sweep|knots_around|note_part",
    "coder, and the decoder's search": "search_knots|pop_part|push_part|code_segment",
    "predictor fit and the look": "photo_fit|multiply_pairs|survey_",
    "PNG": "zlib_ng|png_filter|png_unfilter",
    "Python, numpy and the kernel": "",
}
WORK = """import sys, iflowcli
for name in sys.argv[2:]:
    getattr(iflowcli, sys.argv[1])(open(name, "rb").read(), threads=1)"""


def profile(function: str, files: list[Path], variant: str, scratch: Path) -> Counter[str]:
    """Nanoseconds in each group."""
    record = [
        "perf",
        "record",
        "-q",
        "-e",
        "cpu-clock",
        "-o",
        scratch / "perf.data",
        sys.executable,
        "-c",
        WORK,
        function,
        *files,
    ]
    subprocess.run(record, check=True, env={**os.environ, "IFLOW_SIMD": variant})
    report = ["perf", "report", "-q", "--stdio", "-i", scratch / "perf.data", "-F", "period,dso,sym"]
    spent = Counter[str]()
    for line in filter(str.strip, subprocess.check_output(report, text=True, stderr=subprocess.DEVNULL).splitlines()):
        spent[next(group for group, pattern in GROUPS.items() if re.search(pattern, line))] += int(line.split()[0])
    return spent


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    pngs = sorted(parser.parse_args().folder.glob("*.png"))
    pixels = sum(peek_pixels(path.read_bytes()) for path in pngs)
    products = pixels * len(registry.shipped("photo").network.weights)
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        subprocess.run(["cc", "-O2", Path(__file__).with_name("peak.c"), "-o", scratch / "peak"], check=True)
        ifls = [result.output for result in iflowcli.compress_files(pngs, output_dir=scratch) if result.output]
        for variant in supported_variants()[:0:-1]:
            peak = float(subprocess.check_output([scratch / "peak", variant]))
            for function, files in (("compress_png", pngs), ("decompress_png", ifls)):
                spent = profile(function, files, variant, scratch)
                print(f"\n{variant} {function}: {spent.total() / pixels:.0f} ns a pixel")
                print(*(f"  {group}: {spent[group] / spent.total():.0%}" for group in GROUPS), sep="\n")
                rate = products / spent["network"]
                print(f"  network: {rate:.0f} G multiply-adds a second, {rate / peak:.0%} of the peak, {peak:.0f}")


if __name__ == "__main__":
    main()
