"""A recipe is only trusted once it has given the file back."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from iflowcli.container.wire import Bytes
from iflowcli.errors import CorruptError, LimitError
from iflowcli.formats.base import Kit, Work
from iflowcli.formats.readable import Contents, as_readable, read_within
from iflowcli.formats.table import Format
from iflowcli.limits import MAX_METADATA
from iflowcli.pool import aside
from iflowcli.progress import share_of

_ASIDE_FROM = 1 << 16  # pixels; below this, a thread costs more than it saves


@contextmanager
def proving(data: Bytes, kind: Format, kit: Kit, work: Work) -> Iterator[tuple[Kit, Callable[[], Kit]]]:
    """The kit as far as it is known, and a function that gives it with its recipe proved, or with a flaw.

    Where it pays, that work goes on meanwhile, in the seats that the caller's own jobs leave empty.
    """
    if work.threads == 1 or kit.flaw or kit.picture.pixels < _ASIDE_FROM:
        proved = _proved(data, kind, kit, work)
        yield proved, lambda: proved
        return
    with aside(
        lambda progress: _proved(data, kind, kit, work._replace(progress=progress)), work.threads, work.progress
    ) as outcome:
        yield kit, outcome


def _proved(data: Bytes, kind: Format, kit: Kit, work: Work) -> Kit:
    """A recipe is first presumed, which is quicker and seldom wrong. Either kind takes the same proof."""
    if not kit.described:
        return _with_any_flaw(data, kind, kit, work)
    presumed = _with_any_flaw(data, kind, kit.described(work._replace(presumes=True)), work)
    if not presumed.flaw:
        return presumed
    again = work._replace(progress=share_of(work.progress, 0))
    return _with_any_flaw(data, kind, kit.described(again), again)


def _with_any_flaw(data: Bytes, kind: Format, kit: Kit, work: Work) -> Kit:
    return kit._replace(flaw=kit.flaw or find_flaw(data, kind, kit, work))


def find_flaw(data: Bytes, kind: Format, kit: Kit, work: Work) -> str:
    """Why the kit cannot stand for the file, if it cannot."""
    if len(kit.envelope) > MAX_METADATA:
        return "it holds too much besides its samples"
    try:
        if kit.recipe is None or is_made_of(data, kind.handler.put_together(kit, work)):
            return ""
    except (CorruptError, LimitError):
        pass
    return "its bytes could not be rebuilt from its samples"


def is_made_of(data: Contents, pieces: Iterable[Bytes]) -> bool:
    """Compares without joining the pieces."""
    file, at = as_readable(data), 0
    for piece in pieces:
        if bytes(read_within(file, at, len(piece))) != bytes(piece):  # views compare far more slowly
            return False
        at += len(piece)
    return at == len(file)
