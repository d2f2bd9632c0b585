"""The choices that a caller makes, in a form that can be sent to another process."""

from dataclasses import dataclass, replace
from numbers import Integral

from iflowcli.errors import InputError
from iflowcli.limits import MAX_PIXELS
from iflowcli.models.base import Model, Runtime
from iflowcli.models.registry import ModelName, by_name
from iflowcli.models.torch_support import check_device_name
from iflowcli.pool import usable_cores

FAST_LEVEL, DEFAULT_LEVEL, BEST_LEVEL = 1, 5, 9
LEVELS = range(FAST_LEVEL, BEST_LEVEL + 1)
_LAST_HURRIED_LEVEL = 3


@dataclass(frozen=True)
class Settings:
    """Construction refuses choices that contradict each other."""

    threads: int | None = None
    model: ModelName | None = "auto"
    best: bool = False
    backend: str | None = None
    device: str = "auto"
    max_pixels: int = MAX_PIXELS
    exact: bool = True  # whether a file's very bytes are kept and restored
    fast: bool = False
    verifying: bool = False
    level: int | None = None  # as it was given; see `compression_level`
    is_one_of_many: bool = False  # as a store's chunk is, so that time counts however small the picture

    def __post_init__(self) -> None:
        check_device_name(self.device)
        if self.threads is not None and self.threads < 0:
            raise InputError("the number of threads cannot be negative")
        if self.backend not in (None, "native", "torch"):
            raise InputError(f"unknown back end {self.backend}: choose native or torch")
        if self.backend == "native" and self.device.startswith("cuda"):
            raise InputError("the native back end cannot use a GPU")
        is_whole = isinstance(self.level, Integral) and not isinstance(self.level, bool)
        if self.level is not None and not (is_whole and self.level in LEVELS):
            raise InputError(f"the level must be a whole number from {FAST_LEVEL} to {BEST_LEVEL}, not {self.level!r}")
        asked = self._levels_asked()
        if asked and not self.automatic:
            raise InputError(f"{next(iter(asked))} chooses the model itself, so it cannot be combined with one")
        if len(set(asked.values())) > 1:
            raise InputError(f"choose one of {' and '.join(asked)}")

    def _levels_asked(self) -> dict[str, int]:
        """By the words that asked for each."""
        ways = {"best": self.best and BEST_LEVEL, "fast": self.fast and FAST_LEVEL, f"level {self.level}": self.level}
        return {words: int(level) for words, level in ways.items() if level}

    @property
    def compression_level(self) -> int:
        """The one that `level`, `best` or `fast` stands for."""
        return next(iter(self._levels_asked().values()), DEFAULT_LEVEL)

    @property
    def is_hurried(self) -> bool:
        """Whether long runs of bytes that are no samples are packed quickly rather than tightly."""
        return self.compression_level <= _LAST_HURRIED_LEVEL

    @property
    def automatic(self) -> bool:
        """Whether the codec picks the models."""
        return self.model in (None, "auto")

    def named_models(self) -> list[Model]:
        """The one that the caller named, if any. A decoder looks there first for the models that a file needs."""
        return [] if self.automatic or self.model is None else [by_name(self.model)]

    @property
    def thread_count(self) -> int:
        """By default one for each core."""
        return self.threads or usable_cores()

    def runtime(self) -> Runtime:
        """With the defaults filled in."""
        backend = self.backend or ("torch" if self.device.startswith("cuda") else "native")
        return Runtime(self.thread_count, "native" if self.verifying else backend, self.device)

    def for_verifying(self) -> "Settings":
        """Where a model has two back ends, the native one has the last word. Deep flows stay on their device."""
        return replace(self, verifying=True)
