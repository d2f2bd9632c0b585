"""Work that pauses between its stages, so that many small files can go through each stage together.

One file's way through all the stages takes more code than a core's caches hold. Stage by stage the code stays in
them, which saves about a sixth of the time on tiny pictures.
"""

from collections.abc import Generator, Iterator, Sequence
from itertools import chain
from typing import TypeVar

Outcome = TypeVar("Outcome")

# A pause gives roughly how many bytes and pixels the work holds or is about to, or IN_TURN.
Staged = Generator[int | None, None, Outcome]
IN_TURN = None  # what follows may be seen from outside, so it must wait for all earlier work to end
_MOST_HELD = 1 << 18


def finish(work: Staged[Outcome]) -> Outcome:
    """Runs the rest of it without a pause."""
    try:
        while True:
            next(work)
    except StopIteration as end:
        outcome: Outcome = end.value
        return outcome


def at_once(outcome: Outcome) -> Staged[Outcome]:
    """Work that is already done."""
    yield from ()
    return outcome


def led_by(first: Outcome, later: Iterator[Outcome]) -> Iterator[Outcome]:
    """Unlike a chain from a list, it lets go of the first, which may be large."""
    return chain(iter([first]), later)


def in_step(works: Sequence[Staged[Outcome]]) -> Iterator[Outcome]:
    """Their outcomes in order. Each must give IN_TURN before it ends."""
    _run_ahead(works)
    return map(finish, works)


def _run_ahead(works: Sequence[Staged[Outcome]]) -> None:
    """Stops at the first that is large, so that memory is never taken for many such at once."""
    while works:
        going_on = []
        for work in works:
            if (held := next(work)) is not IN_TURN:
                if held > _MOST_HELD:
                    return
                going_on.append(work)
        works = going_on
