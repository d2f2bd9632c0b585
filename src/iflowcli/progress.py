"""Progress is counted in pixels. A stage that is part of the work reports its share of each."""

from collections.abc import Callable

Progress = Callable[[float], object]
TICK_SECONDS = 0.2  # how often a thread that waits reports, even if with 0


def no_progress(pixels: float) -> None:
    """The callback of a caller who does not ask."""


def share_of(progress: Progress, share: float) -> Progress:
    """A callback for a stage that makes up `share` of the work."""
    return lambda pixels: progress(pixels * share)
