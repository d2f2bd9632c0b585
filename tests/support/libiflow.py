"""The C library, built by make and called through its header."""

import os
import re
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
from cffi import FFI

ROOT = Path(__file__).resolve().parents[2]
HEADER = ROOT / "csrc" / "reader" / "iflow.h"
SHARED = "build/lib/libiflow" + (".dylib" if sys.platform == "darwin" else ".so")
CAN_BUILD = os.name == "posix" and bool(shutil.which("make"))

ffi = FFI()
_declarations = HEADER.read_text().partition('extern "C" {')[2].rpartition("#ifdef __cplusplus")[0]
ffi.cdef(re.sub(r"#endif|IFLOW_API", "", _declarations))


@cache
def make(*arguments):
    """Test workers take turns, so the first builds and the others find it done."""
    import fcntl

    (ROOT / "build").mkdir(exist_ok=True)
    with open(ROOT / "build" / "make.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        subprocess.run(["make", "-s", f"PYTHON={sys.executable}", *arguments], cwd=ROOT, check=True)


@cache
def library():
    make(SHARED)
    return ffi.dlopen(str(ROOT / SHARED))


def constant(name):
    return getattr(library(), f"IFLOW_{name}")


class Refusal(Exception):
    """`result` is the code's name, less IFLOW_ and ERROR_."""

    def __init__(self, code, message):
        super().__init__(message)
        self.result = ffi.string(ffi.cast("iflow_result", code)).removeprefix("IFLOW_").removeprefix("ERROR_")


class Reader:
    """Formats, properties and limits go by their names, less IFLOW_."""

    def __init__(self, data=None, **limits):
        self.lib = library()
        self.handle = ffi.gc(self.lib.iflow_new(), self.lib.iflow_free)
        for name, most in limits.items():
            self.limit(name.upper(), most)
        if data is not None:
            self.open(data)

    def check(self, code):
        if code:
            raise Refusal(code, ffi.string(self.lib.iflow_message(self.handle)).decode())

    def limit(self, name, most):
        self.check(self.lib.iflow_set_limit(self.handle, constant(name), most))

    def run_jobs_with(self, run):
        """`run` gets a list of functions to call."""

        def runner(context, job, jobs, count):
            run([lambda index=index: job(jobs, index) for index in range(count)])

        self._runner = ffi.callback("iflow_runner", runner)
        self.lib.iflow_set_runner(self.handle, self._runner, ffi.NULL)

    def open(self, data):
        self._data = ffi.from_buffer(data)
        self.check(self.lib.iflow_open(self.handle, self._data, len(data)))

    def next_record(self):
        """Whether there is one."""
        if (code := self.lib.iflow_next_record(self.handle)) == constant("END"):
            return False
        self.check(code)
        return True

    def get(self, name):
        return self.lib.iflow_get(self.handle, constant(name))

    def picture(self, number, form, *names):
        return tuple(self.lib.iflow_get_picture(self.handle, number, constant(form), constant(n)) for n in names)

    def bytes_of(self, name, picture=0):
        start, size = ffi.new("const uint8_t **"), ffi.new("size_t *")
        self.check(self.lib.iflow_get_bytes(self.handle, picture, constant(name), start, size))
        return ffi.buffer(start[0], size[0])[:] if size[0] else b""

    def segments(self, number=0, form="SAMPLES"):
        """Each one's properties by their names in lower case, and its model."""
        names = ("LEFT", "TOP", "WIDTH", "HEIGHT", "HAS_COLOUR", "HAS_ALPHA", "BYTES")
        found = []
        for index in range(*self.picture(number, form, "SEGMENTS")):
            which = self.handle, number, constant(form), index
            facts = {name.lower(): self.lib.iflow_get_segment(*which, constant(f"SEGMENT_{name}")) for name in names}
            found.append({**facts, "model": ffi.string(self.lib.iflow_get_segment_model(*which)).decode()})
        return found

    def decode(self, number=0, form="SAMPLES", area=None):
        """Shaped (row, column, channel). `area` is left, top, width and height."""
        width, height, channels, size = self.picture(number, form, "WIDTH", "HEIGHT", "CHANNELS", "SAMPLE_BYTES")
        which = self.handle, number, constant(form)
        if width < 0 or width * height > 1 << 30:
            self.check(self.lib.iflow_decode(*which, ffi.NULL, ffi.NULL, 0, 0))
        width, height = area[2:] if area else (width, height)
        pixels = np.empty((height, width, channels), "uif"[self.picture(number, form, "SAMPLE_TYPE")[0]] + str(size))
        rect = ffi.new("iflow_rect *", tuple(area)) if area else ffi.NULL
        self.check(self.lib.iflow_decode(*which, rect, ffi.from_buffer(pixels), width * channels * size, pixels.nbytes))
        return pixels
