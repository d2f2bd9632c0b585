"""Which decoding branches of the frozen C the golden files reach. It needs clang and llvm.

A branch is one outcome of a condition, in a file whose opening comment says "Frozen". Three kinds are counted apart,
since no file can reach them: those of a function or statement whose comment says "Encoder only", the other outcome of
a test of the direction, and those for memory that ran out or for work that was stopped.
"""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
from collections import Counter
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
BUILD = ROOT / "build" / "coverage"

_ENCODER_ONLY = re.compile(r"encoder only", re.IGNORECASE)
_DIRECTION = re.compile(r"(->|\.)out$|encoding$|decoding$")
_RESOURCES = re.compile(r"NO_MEMORY|STOPPED|raster_advance|meter|alloc\(|->failed|\.failed")
_COMMENT = re.compile(r"/\*.*?\*/", re.DOTALL)
_DECODE_ALL = """
import contextlib, os
import iflowcli
from golden_checks import restored
from goldens import refused_files, valid_files
from iflowcli.native.library import supported_variants
for variant in {"scalar", supported_variants()[-1]}:
    os.environ["IFLOW_SIMD"] = variant
    for path in valid_files():
        if not path.name.startswith("flowpp") or (WITH_FLOWS and variant != "scalar"):
            restored(path)
        if path.parent.name == "jpeg-files":  # restoring one renders no picture
            iflowcli.decode(path.read_bytes())
    for path in refused_files():
        with contextlib.suppress(iflowcli.IflowError):
            restored(path)
"""


class Branch(NamedTuple):
    """An outcome of the condition that starts at a line and column."""

    path: Path
    line: int
    column: int
    outcome: bool
    condition: str


def build() -> Path:
    """The instrumented extension."""
    flags = "-fprofile-instr-generate -fcoverage-mapping"
    compiler = "ccache clang" if shutil.which("ccache") else "clang"
    environment = {"CC": compiler, "LDSHARED": f"clang -shared {flags}", "IFLOW_CFLAGS": f"{flags} -O1 -g0 -w"}
    command = [sys.executable, "setup.py", "--quiet", "build", "--force", "--build-lib", BUILD]
    subprocess.run([*command, "--build-temp", f"{BUILD}-objects"], cwd=ROOT, env=os.environ | environment, check=True)
    return next(BUILD.glob("iflowcli/native/_iflow*.so"))


def measure(extension: Path, with_flows: bool) -> Counter[Branch]:
    """How often each branch was taken, over all the copies of a template."""
    raw, merged = BUILD / "goldens.profraw", BUILD / "goldens.profdata"
    environment = {"PYTHONPATH": f"{BUILD}:{ROOT / 'tests' / 'support'}", "LLVM_PROFILE_FILE": str(raw)}
    script = f"WITH_FLOWS = {with_flows}\n{_DECODE_ALL}"
    subprocess.run([sys.executable, "-c", script], env=os.environ | environment, check=True)
    subprocess.run(["llvm-profdata", "merge", raw, "-o", merged], check=True)
    report = subprocess.check_output(
        ["llvm-cov", "export", "--skip-expansions", f"--instr-profile={merged}", extension]
    )
    counts: Counter[Branch] = Counter()
    for function in json.loads(report)["data"][0]["functions"]:
        for line, column, last_line, last_column, if_true, if_false, file, *_ in function["branches"]:
            path = Path(ROOT, function["filenames"][file])
            if ROOT / "csrc" in path.parents and is_frozen(path):
                condition = lines_of(path)[line - 1][column - 1 : last_column - 1 if last_line == line else None]
                counts[Branch(path, line, column, True, condition)] += if_true
                counts[Branch(path, line, column, False, condition)] += if_false
    return counts


@cache
def lines_of(path: Path) -> list[str]:
    return path.read_text().splitlines()


@cache
def is_frozen(path: Path) -> bool:
    return "frozen" in path.read_text().partition("*/")[0].lower()


@cache
def encoder_lines(path: Path) -> set[int]:
    """The lines of each function or statement that follows such a comment, or has it at its end."""
    text = path.read_text()
    code = _COMMENT.sub(lambda comment: re.sub(r".", " ", comment[0]), text)
    lines: set[int] = set()
    for comment in _COMMENT.finditer(text):
        if _ENCODER_ONLY.search(comment[0]):
            start = text.rfind("\n", 0, comment.start()) + 1
            end = len(text) if comment.start() == 0 else _end_of_statement(code, start)
            lines.update(range(text.count("\n", 0, start) + 1, text.count("\n", 0, end) + 2))
    return lines


def _end_of_statement(code: str, start: int) -> int:
    depth = 0
    for place in range(start, len(code)):
        depth += (code[place] in "({") - (code[place] in ")}")
        if depth <= 0 and code[place] in ";}":
            return place
    return len(code)


def is_for_decoding(branch: Branch) -> bool:
    if branch.line in encoder_lines(branch.path) or _DIRECTION.search(branch.condition):
        return False
    return not _RESOURCES.search(lines_of(branch.path)[branch.line - 1])


def report(counts: Counter[Branch]) -> Iterator[str]:
    decoding = sorted(filter(is_for_decoding, counts))
    missed = [branch for branch in decoding if not counts[branch]]
    for branch in missed:
        outcome = "true" if branch.outcome else "false"
        yield f"{branch.path.relative_to(ROOT)}:{branch.line}: never {outcome}: {branch.condition}"
    reached = len(decoding) - len(missed)
    yield f"{reached} of {len(decoding)} decoding branches reached; {len(counts) - len(decoding)} others not counted"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("only", nargs="?", default="", help="a pattern that the paths must match")
    pattern = re.compile(parser.parse_args().only)
    counts = measure(build(), with_flows=bool(pattern.search("csrc/models/flow/")))
    chosen = Counter({branch: count for branch, count in counts.items() if pattern.search(str(branch.path))})
    print(*report(chosen), sep="\n")


if __name__ == "__main__":
    main()
