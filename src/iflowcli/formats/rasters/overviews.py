"""Encoder's choice: a file whose overviews are all thinned from its one series, as a single part."""

from iflowcli.container.parts import Box
from iflowcli.errors import CorruptError
from iflowcli.formats.base import Work
from iflowcli.formats.rasters import cutting
from iflowcli.formats.rasters.codings import read_coded
from iflowcli.formats.rasters.cutting import Cut, axes_within
from iflowcli.formats.rasters.found import FoundFile, FoundSeries, place_samples
from iflowcli.formats.rasters.restore import strips_fit
from iflowcli.formats.rasters.thinning import MAX_THINNINGS, Thinning, thinned, thinnings_fit
from iflowcli.formats.readable import Readable, read_within
from iflowcli.picture import Header, Picture, Rect, blank_samples

_LEAST_SAVED_PIXELS = 1 << 10  # fewer are not worth a later version of the format


def cut_with_overviews(file: Readable, found: FoundFile, work: Work) -> Cut | None:
    """None unless the file is of that kind and fits a part. That takes reading its samples."""
    if len(found.series) < 2:
        return None
    main, *overviews = found.series
    if not _may_be_thinned(main, overviews, len(file), work):
        return None
    overviews.sort(key=lambda overview: -overview.series.width * overview.series.height)
    thinnings: list[Thinning] = []
    try:
        pictures = [_picture_of(file, main)]
        for overview in overviews:
            if (thinning := _thinning_to(picture := _picture_of(file, overview), pictures)) is None:
                return None
            pictures.append(picture)
            thinnings.append(thinning)
    except CorruptError:
        return None
    strips = sorted(
        each._replace(strip=each.strip._replace(thinning=number))
        for number, series in enumerate((main, *overviews))
        for each in series.strips
    )
    header = pictures[0].header
    axes = axes_within(main.series, header.planes)
    return Cut(0, len(file), header, tuple(strips), Box(main.series), axes, thinnings=tuple(thinnings))


def _tall_header(found: FoundSeries) -> Header:
    return found.header._replace(height=found.series.height * found.series.planes, planes=found.series.planes)


def _may_be_thinned(main: FoundSeries, overviews: list[FoundSeries], file_bytes: int, work: Work) -> bool:
    """By the headers alone."""
    header, budget = _tall_header(main), cutting.BUDGET
    sizes = [Thinning(0, overview.series.width, overview.series.height, 0) for overview in overviews]
    pixels = header.width * header.height
    return (
        len(overviews) <= MAX_THINNINGS
        and sum(size.width * size.height for size in sizes) * header.planes >= _LEAST_SAVED_PIXELS
        and thinnings_fit(sizes, header)
        and all(_tall_header(each) == size.header_from(header) for each, size in zip(overviews, sizes, strict=True))
        and not any(overview.is_shown for overview in overviews)
        and all(each.series.fill is None for each in (main, *overviews))
        and sum(len(each.strips) for each in (main, *overviews)) <= budget.strips
        and pixels <= work.max_pixels
        and max(pixels * header.channels * header.pattern_type.itemsize, file_bytes // 2) <= budget.sample_bytes
    )


def _picture_of(file: Readable, found: FoundSeries) -> Picture:
    """Raises CorruptError if its strips do not decode."""
    header = _tall_header(found)
    rect = Rect(0, 0, header.width, header.height)
    if not strips_fit((each.strip for each in found.strips), header, [rect]):
        raise CorruptError("has strips that are too large")
    picture, bytes_left = Picture(header, [(rect, blank_samples(rect, header))]), len(file)
    for start, end, strip in found.strips:
        if (bytes_left := bytes_left - (end - start)) < 0:
            raise CorruptError("has strips that overlap")
        place_samples(read_coded(strip, read_within(file, start, end - start), threads=None)[0], strip, picture)
    return picture


def _thinning_to(overview: Picture, sources: list[Picture]) -> Thinning | None:
    """GDAL takes the nearest pixels, of the overview before or of the full picture. Scripts take every nth."""
    width, height, samples = overview.header.width, overview.header.plane_height, overview.frames[0][1]
    for number in dict.fromkeys((len(sources) - 1, 0)):
        source = sources[number]
        longer, shorter = max((source.header.width, width), (source.header.plane_height, height))
        for step in (0, (2 * longer + shorter) // (2 * shorter)):
            thinning = Thinning(number, width, height, step)
            if (thinned(source, thinning).frames[0][1] == samples).all():
                return thinning
    return None
