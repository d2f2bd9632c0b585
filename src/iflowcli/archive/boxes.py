"""The boxes that a file's pages are put together from, each with a way to its samples."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from iflowcli.archive.damage import naming_part
from iflowcli.archive.listing import Listed, ListedFile
from iflowcli.archive.unpack import format_of_record, stored_file, work_of
from iflowcli.codec.decode import decode_window
from iflowcli.codec.settings import Settings
from iflowcli.container.parts import Box
from iflowcli.container.record import Record, Source
from iflowcli.errors import CorruptError, InputError, LimitError
from iflowcli.formats.readable import WholeFile
from iflowcli.formats.table import BMP, PNM, TIFF, format_of_source
from iflowcli.native.library import Samples
from iflowcli.picture import Header, Rect
from iflowcli.progress import Progress


class Boxed(NamedTuple):
    """A picture, and where it lies in its series."""

    box: Box
    header: Header
    decode: Callable[[Rect], Samples]  # a window on the picture


class Boxes(NamedTuple):
    """All that a file has."""

    source: Source
    pages: int  # with those that no box has samples of
    pictures: list[Boxed]
    hides_samples: bool  # see Place


def boxes_of_parts(file: ListedFile, settings: Settings, progress: Progress) -> Boxes:
    """From their heads alone."""

    def decode(listed: Listed, window: Rect) -> Samples:
        record, palette = listed.load(), None
        with naming_part(listed.outline):
            if record.header.indexed:
                handler = format_of_source(record.source).handler
                palette = handler.read_envelope(record.header, 1, record.envelope, work_of(settings))
            return decode_window(record, palette, 0, window, settings, progress)

    places = [part.place for part in file.records if part.place]
    pictures = [
        Boxed(part.place.box, part.header, partial(decode, part))
        for part in file.records
        if part.place and part.place.box
    ]
    return Boxes(file.records[0].source, places[0].pages, pictures, any(place.hides_samples for place in places))


def boxes_of_stored(record: Record, settings: Settings) -> Boxes | None:
    """Those that its parts would have, if it is a file that release 1.1 stored for want of a model. Otherwise None.

    That release packed no stored file, so the work here is bounded by the record's size.
    """
    is_unpacked = record.source == Source.STORED and record.stored_source is None
    if not is_unpacked or (kind := format_of_record(record)) not in (PNM, BMP, TIFF):
        return None
    from iflowcli.formats.rasters.cutting import Cut, Cutter  # only now, since start-up time counts
    from iflowcli.formats.rasters.gather import samples_of_cut

    work = work_of(settings)
    try:
        file = memoryview(stored_file(record))
        found = kind.finder.find(WholeFile(file), work)
        if found.is_classic:
            return None
        cutter = Cutter(found.series, len(file), settings.max_pixels)
    except (CorruptError, InputError, LimitError):  # restoring may still work, and anything else will say why not
        return None

    def decode(cut: Cut, window: Rect) -> Samples:
        return samples_of_cut(file[cut.start : cut.end], cut, work)[window.slices]

    pictures = []
    for cut in cutter.proposals():
        cutter.accept(cut)
        if cut.box:
            pictures.append(Boxed(cut.box, cut.header, partial(decode, cut)))
    assert kind.source is not None
    return Boxes(kind.source, found.pages, pictures, bool(cutter.flaw))
