"""Windows on the frames of one record, each from as little decoding as it takes."""

from collections.abc import Iterator
from functools import cached_property

from zlib_ng.zlib_ng import crc32

from iflowcli.archive.unpack import work_of
from iflowcli.codec.decode import check_checksum, decode_frames, decode_window
from iflowcli.codec.settings import Settings
from iflowcli.container.record import Record, Source
from iflowcli.formats.table import format_of_source
from iflowcli.native.library import Samples
from iflowcli.picture import Palettes, Rect
from iflowcli.progress import Progress


class Windows:
    """Of a record that is not stored. Once all frames have been had whole and in order, their checksum is checked."""

    def __init__(self, record: Record, settings: Settings, progress: Progress) -> None:
        self._record, self._settings, self._progress = record, settings, progress
        self._has_looked_back = False
        self._playing: Iterator[tuple[int, Samples]] = iter(())
        self._played: tuple[int, Samples] | None = None
        self._summed_frames = self._checksum = 0

    def load(self, number: int, window: Rect) -> Samples:
        """The window is measured from the frame's corner."""
        record = self._record
        if record.source == Source.JPEG:
            from iflowcli.archive.jpegs import render_jpeg_window

            return render_jpeg_window(record, window, self._settings, self._progress)
        looks_back = any(segment.uses_before for segment in record.frames[number].segments)
        if looks_back and self._has_looked_back:
            samples = self._play_to(number)[window.slices].copy()
        else:
            self._has_looked_back |= looks_back
            samples = decode_window(record, self._palette, number, window, self._settings, self._progress)
        if len(record.frames) > 1 and number == self._summed_frames and window.area == record.frames[number].rect.area:
            self._summed_frames, self._checksum = number + 1, crc32(samples.data, self._checksum)
        if self._summed_frames == len(record.frames):
            check_checksum(record, self._checksum)
        return samples

    @cached_property
    def _palette(self) -> Palettes:
        record, work = self._record, work_of(self._settings)._replace(exact=False)
        return format_of_source(record.source).handler.read_envelope(
            record.header, len(record.frames), record.envelope, work
        )

    def _play_to(self, number: int) -> Samples:
        """A window on each frame in turn would decode those before it again and again."""
        played, self._played = self._played, None  # so that it starts afresh after a failure
        if not played or played[0] > number:
            self._playing = enumerate(decode_frames(self._record, self._palette, self._settings, self._progress))
            played = next(self._playing)
        while played[0] < number:
            played = next(self._playing)
        self._played = played
        return played[1]
