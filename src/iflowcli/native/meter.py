"""How a thread that codes tells its progress, and is told to stop (csrc/base/raster.h)."""

from iflowcli.native.library import Stopped, ffi


class Meter:
    """One thread counts pixels on it, in C or in Python. Any other may read it and stop the work."""

    def __init__(self) -> None:
        self.handle = ffi.new("iflow_meter *")

    @property
    def pixels(self) -> int:
        """How many are done."""
        return int(self.handle.pixels)

    def add(self, pixels: int) -> None:
        """Counts pixels, and raises Stopped if the work is no longer wanted."""
        self.handle.pixels += pixels
        if self.handle.stop:
            raise Stopped

    def stop(self) -> None:
        """Makes the working thread raise Stopped when it next counts."""
        self.handle.stop = 1
