"""Encoder's choice: whether samples are noise, or no picture at all, and so better left to the general coder."""

from typing import cast

import numpy as np

from iflowcli.codec.settings import Settings
from iflowcli.container.numbers import Form, Numbers
from iflowcli.container.record import Frame, Layout, LevelMap, Record, Spacing
from iflowcli.container.wire import packed, packed_tightly
from iflowcli.limits import MAX_METADATA
from iflowcli.native import survey
from iflowcli.native.library import Samples
from iflowcli.picture import Picture

_LEAST_GAIN = 24  # bytes; what a packed record has more, and a little for the older version that it forgoes
_EXCERPTS, _SURVEY_BYTES, _TRIAL_BYTES = 8, 1 << 22, 1 << 18
# In a hundred of what the models took, the general coder is tried below these:
_NOISE = 102  # the samples' own bytes
_SURVEYED = 97  # the survey's size
_FOR_REPEATS = 110  # and so much more if all bytes repeat, since it makes much more of that than the survey does
_TRIED = 110  # the size that a trial promises
# Samples that the models bring below this, in a hundred of their bytes, are so even that short runs repeat by chance.
_CHANCE_REPEATS = 40
_QUICKLY_PACKED = 1 << 14  # bytes


def packed_if_smaller(record: Record, picture: Picture, settings: Settings) -> Record:
    """The record of the picture, or one with its samples packed."""
    header, (rect, samples) = picture.header, picture.frames[0]
    may_be_packed = header.depth >= 8 and not header.indexed and len(picture.frames) == 1
    if not (may_be_packed and settings.automatic) or record.source.is_for_display:
        return record
    modelled = _payload_bytes(record)
    if modelled <= _LEAST_GAIN or samples.nbytes > MAX_METADATA:
        return record
    in_order = cast(Samples, samples.astype(samples.dtype.newbyteorder("<"), copy=False))
    is_noise = 100 * samples.nbytes < _NOISE * modelled
    if not is_noise and (settings.is_hurried or header.channels > 1 or not _promises(in_order, modelled, settings)):
        return record
    field = (packed if settings.is_hurried else packed_tightly)(in_order.data.cast("B"))
    if len(field) + _LEAST_GAIN >= modelled:
        return record
    constant = Layout(LevelMap(Spacing.LINEAR, (0, 1, 0)))
    numbers = Numbers(Form.PACKED, packed=field)
    return Record(record.source, header, constant, [Frame(rect, [])], record.checksum, numbers=numbers)


def _payload_bytes(record: Record) -> int:
    runs = record.numbers.runs if record.numbers else ()
    in_numbers = sum(len(run.ruler) + sum(len(stream) for slab in run.slabs for stream in slab) for run in runs)
    return in_numbers + sum(len(segment.payload) for segment in record.frames[0].segments)


def _promises(samples: Samples, modelled: int, settings: Settings) -> bool:
    """The general coder is slow, so a quick survey must speak for it, and where there is much to code a trial too."""
    surveyed = _excerpt(samples, _SURVEY_BYTES)
    size, repeated = survey.sequence(surveyed)
    may_be_chance = 100 * modelled <= _CHANCE_REPEATS * samples.nbytes and samples.nbytes > _QUICKLY_PACKED
    trusts_repeats = not (settings.is_one_of_many or may_be_chance)
    allowed = _SURVEYED + trusts_repeats * _FOR_REPEATS * repeated**2 // surveyed.nbytes**2
    if 100 * size * samples.nbytes >= allowed * modelled * surveyed.nbytes:
        return False
    if samples.nbytes <= 2 * _TRIAL_BYTES or (surveyed is samples and 100 * size < _SURVEYED * modelled):
        return True
    trial = _excerpt(samples, _TRIAL_BYTES)
    return 100 * len(packed_tightly(trial.tobytes())) * samples.nbytes < _TRIED * modelled * trial.nbytes


def _excerpt(samples: Samples, size: int) -> Samples:
    """That many of their bytes, from the middles of equal shares."""
    if samples.nbytes <= size:
        return samples
    count = size // _EXCERPTS // samples.itemsize
    shares = np.array_split(samples.reshape(-1), _EXCERPTS)
    return cast(Samples, np.concatenate([share[(len(share) - count) // 2 :][:count] for share in shares]))
