"""Writes the C file that csrc/reader/built_in.h declares: embed_weights.py OUTPUT.c

It needs only the standard library, so it reads the package's sources without importing the package.
"""

import ast
import hashlib
import json
import runpy
import struct
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
PACKAGE = ROOT / "src" / "iflowcli"
FAMILIES_IN_TORCH = {"flow"}
DICTIONARIES = ("common_metadata", "jpeg_metadata")
# For each of safetensors' types, C's name and the struct module's.
TYPES = {
    "I8": ("int8_t", "b"),
    "U8": ("uint8_t", "B"),
    "I16": ("int16_t", "h"),
    "U16": ("uint16_t", "H"),
    "I32": ("int32_t", "i"),
}
NUMBERS_IN_A_LINE = 32

Array = tuple[str, tuple[int, ...]]  # a C type, and the values


def shipped_names() -> Sequence[str]:
    """The registry's list, whose order gives the models their numbers."""
    for statement in ast.parse((PACKAGE / "models" / "registry.py").read_text("utf-8")).body:
        if isinstance(statement, ast.Assign) and ast.unparse(statement.targets[0]) == "SHIPPED":
            return list(ast.literal_eval(statement.value))
    raise SystemExit("models/registry.py does not define SHIPPED")


def config_arrays(config: dict[str, Any]) -> Iterator[tuple[str, Array]]:
    """Each entry as an array."""
    for key, value in config.items():
        if isinstance(value, str):
            yield f"config.{key}", ("char", (*value.encode("ascii"), 0))
        else:
            yield f"config.{key}", ("int32_t", tuple(map(int, value if isinstance(value, list) else [value])))


def read_model(data: bytes) -> tuple[str, dict[str, Array]]:
    """A model file's family and arrays."""
    start = 8 + int.from_bytes(data[:8], "little")
    entries = json.loads(data[8:start])
    description = json.loads(entries.pop("__metadata__")["iflow"])
    if description["family"] in FAMILIES_IN_TORCH:
        return description["family"], {}
    arrays = dict(config_arrays(description["config"]))
    for name, entry in entries.items():
        (c_type, code), (first, end) = TYPES[entry["dtype"]], entry["data_offsets"]
        count = (end - first) // struct.calcsize(code)
        arrays[name] = c_type, struct.unpack_from(f"<{count}{code}", data, start + first)
    return description["family"], arrays


def initialiser(values: Sequence[int]) -> str:
    """In braces."""
    lines = (values[at : at + NUMBERS_IN_A_LINE] for at in range(0, len(values), NUMBERS_IN_A_LINE))
    return "{" + ",\n".join(",".join(map(str, line)) for line in lines) + "}"


def model_definitions() -> Iterator[str]:
    """An array that several models have is defined once."""
    symbols: dict[Array, str] = {}
    rows = []
    for number, name in enumerate(shipped_names(), 1):
        data = (ROOT / "weights" / f"{name}.safetensors").read_bytes()
        family, arrays = read_model(data)
        for array in arrays.values():
            if array not in symbols:
                symbols[array] = f"array_{len(symbols)}"
                yield f"static const {array[0]} {symbols[array]}[] = {initialiser(array[1])};"
        entries = "".join(f'{{"{key}", {symbols[array]}, {len(array[1])}}}, ' for key, array in arrays.items())
        yield f"static const reader_array model_{number}[] = {{{entries}{{NULL, NULL, 0}}}};"
        rows.append(f'{{"{name}", "{family}", {initialiser(hashlib.sha256(data).digest()[:4])}, model_{number}}}')
    yield "const reader_weights reader_shipped[] = {" + ",\n".join(rows) + "};"
    yield f"const int reader_shipped_count = {len(rows)};"


def definitions() -> Iterator[str]:
    """The whole file."""
    release = runpy.run_path(str(PACKAGE / "version.py"))["VERSION"]
    yield "/* Made by tools/embed_weights.py. */"
    yield '#include "reader/built_in.h"'
    yield from model_definitions()
    for name in DICTIONARIES:
        dictionary = runpy.run_path(str(PACKAGE / "container" / f"{name}.py"))[name.upper()]
        yield f"const uint8_t reader_{name}[] = {initialiser(dictionary)};"
        yield f"const size_t reader_{name}_size = {len(dictionary)};"
    yield f'const char reader_release_name[] = "{release}";'


if __name__ == "__main__":
    if len(sys.argv) != 2:
        raise SystemExit(__doc__)
    Path(sys.argv[1]).write_text("\n".join(definitions()) + "\n", "ascii")
