"""Frozen: each row's filter, told as the rule by which the writer chose it and the rows that depart from the rule.

A rule is a byte: a mask of the filters allowed, and above it one of the habits below.
"""

from iflowcli.container.wire import Reader, prefixed
from iflowcli.errors import CorruptError
from iflowcli.native import entropy
from iflowcli.native.png import Rows

_FILTERS = 5
_MASKS = 1 << _FILTERS
SIGNED_SIZE, _UNWRAPPED_SIZE, _FOLDED_SIZE = range(3)  # measures of a filtered row's cost (csrc/formats/png/filter.h)

# A writer's measure, and which filter wins a tie.
_HABITS = (
    (SIGNED_SIZE, (0, 1, 2, 3, 4)),  # libpng
    (SIGNED_SIZE, (0, 2, 1, 3, 4)),  # Pillow
    (SIGNED_SIZE, (2, 4, 0, 1, 3)),  # Go
    (_UNWRAPPED_SIZE, (0, 1, 2, 3, 4)),  # Java, pngjs
    (_FOLDED_SIZE, (0, 1, 2, 3, 4)),  # LodePNG
)


def winners(order: tuple[int, ...]) -> bytes:
    """A table for `translate`, from a mask of tied filters to the first of them in that order."""
    return bytes(next((kind for kind in order if tied >> kind & 1), 0) for tied in range(_MASKS)).ljust(256)


_WINNERS = [winners(order) for _, order in _HABITS]


def describe_filters(filters: bytes, rows: Rows, threads: int) -> tuple[bytes, bool]:
    """The rule and any departures, and whether there are any."""
    allowed = sum([1 << kind for kind in range(_FILTERS) if kind in filters])
    outcomes, tied = [], dict[int, bytes]()
    for number, (measure, _) in enumerate(_HABITS):
        if measure not in tied:
            tied[measure] = rows.cheapest_filters(measure, allowed, threads)
        guesses, rule = tied[measure].translate(_WINNERS[number]), bytes([number << _FILTERS | allowed])
        if guesses == filters:
            return rule, False
        outcomes.append((rule, guesses))
    return min((rule + prefixed(entropy.encode_guessed(filters, guesses)) for rule, guesses in outcomes), key=len), True


def read_filters(reader: Reader, has_departures: bool, rows: Rows, threads: int) -> bytes:
    """Undoes `describe_filters`."""
    number, allowed = divmod(reader.byte(), _MASKS)
    if number >= len(_HABITS) or not allowed:
        raise CorruptError("is damaged: its rule for filters is invalid")
    filters = rows.cheapest_filters(_HABITS[number][0], allowed, threads).translate(_WINNERS[number])
    return entropy.decode_guessed(reader.prefixed(), filters) if has_departures else filters
