"""The cffi build of csrc/, run by setup.py at install time.

Python sees what a header has between the comments "For Python" and "End for Python".
"""

import os
import re
import sys
from pathlib import Path

from cffi import FFI

_CSRC = Path("csrc")
_GCC_FLAGS = [
    "-O3",
    "-std=c11",
    "-Wall",
    "-Wextra",
    "-Wframe-larger-than=16384",  # so that a thread of 128 KiB, musl's default, is enough
    "-fno-wrapv",
    # GCC 12 can rewrite an address in a loop as an offset from null, and then drop each call of that function.
    "-fno-delete-null-pointer-checks",
]
_FLAGS = ["/O2", "/std:c11"] if sys.platform == "win32" else _GCC_FLAGS
_EXPORTED = re.compile(r"/\* For Python \*/(.*?)/\* End for Python \*/", re.DOTALL)


def _files(pattern: str) -> list[Path]:
    """The C library is a second reader, and no part of the extension."""
    return [path for path in sorted(_CSRC.rglob(pattern)) if _CSRC / "reader" not in path.parents]


# The shared types come first, since the models' declarations use them, and the floors above use the models'.
_SHARED = [
    *sorted((_CSRC / "base").glob("*.h"), reverse=True),
    *(_CSRC / name for name in ("ubcs.h", "models/network/network.h", "models/photo/photo.h")),
]
_MODELS = [path for path in _files("*.h") if _CSRC / "models" in path.parents]
_HEADERS = list(dict.fromkeys([*_SHARED, *_MODELS, *_files("*.h")]))
_DECLARATIONS = {path: _EXPORTED.findall(path.read_text("utf-8")) for path in _HEADERS}

builder = FFI()
builder.cdef("".join(text for texts in _DECLARATIONS.values() for text in texts))
builder.set_source(
    "iflowcli.native._iflow",
    "\n".join(f'#include "{path.relative_to(_CSRC).as_posix()}"' for path, texts in _DECLARATIONS.items() if texts),
    sources=[path.as_posix() for path in _files("*.c")],
    depends=[path.as_posix() for path in _HEADERS],
    include_dirs=[str(_CSRC)],
    libraries=[] if sys.platform == "win32" else ["m"],
    extra_compile_args=_FLAGS + os.environ.get("IFLOW_CFLAGS", "").split(),
)
