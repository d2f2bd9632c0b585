"""Frozen: each row's filter, told as the rule by which the writer chose it and the rows that depart from the rule.

A rule is a byte: a mask of the filters allowed, and above it one of the habits below.
"""

from collections.abc import Callable

import numpy as np

from iflowcli.container.wire import Reader, prefixed
from iflowcli.errors import CorruptError
from iflowcli.native import entropy
from iflowcli.native.filters import Rows

# How a filtered row's cost is measured (csrc/png/filter.h), and which filter wins a tie.
_HABITS = (
    (0, (0, 1, 2, 3, 4)),  # libpng
    (0, (0, 2, 1, 3, 4)),  # Pillow
    (0, (2, 4, 0, 1, 3)),  # Go
    (1, (0, 1, 2, 3, 4)),  # Java, pngjs
    (2, (0, 1, 2, 3, 4)),  # LodePNG
)
_WINNERS = np.array(
    [[next((f for f in order if tied >> f & 1), 0) for tied in range(32)] for _, order in _HABITS], np.uint8
)

# From a measure and a mask of filters, each row's mask of those that cost least.
Cheapest = Callable[[int, int], Rows]


def describe_filters(filters: Rows, cheapest: Cheapest) -> tuple[bytes, bool]:
    """The rule and any departures, and whether there are any."""
    allowed = int(np.bitwise_or.reduce(np.uint8(1) << filters))
    outcomes, tied = [], dict[int, Rows]()
    for number, (measure, _) in enumerate(_HABITS):
        if measure not in tied:
            tied[measure] = cheapest(measure, allowed)
        guesses, rule = _WINNERS[number][tied[measure]], bytes([number << 5 | allowed])
        if np.array_equal(guesses, filters):
            return rule, False
        outcomes.append((rule, guesses))
    return min((rule + prefixed(entropy.encode_guessed(filters, guesses)) for rule, guesses in outcomes), key=len), True


def read_filters(reader: Reader, has_departures: bool, cheapest: Cheapest) -> Rows:
    """Undoes `describe_filters`."""
    number, allowed = divmod(reader.byte(), 32)
    if number >= len(_HABITS) or not allowed:
        raise CorruptError("is damaged: its rule for filters is invalid")
    filters: Rows = _WINNERS[number][cheapest(_HABITS[number][0], allowed)]
    return entropy.decode_guessed(reader.prefixed(), filters) if has_departures else filters
