"""Encoder's choice: the coefficients of one JPEG in a file."""

from collections.abc import Iterator

from iflowcli.errors import CorruptError
from iflowcli.formats.jpeg.outline import Outline
from iflowcli.formats.jpeg.script import FlawError
from iflowcli.native.jpeg_file import Band, Counts, ScanNoter, ScanReader
from iflowcli.progress import Progress, no_progress

_BAND_BLOCKS = 1 << 12  # such a band stays in the cache while one scan after another goes over it


class Coefficients:
    """They are read anew whenever they are wanted, unless `survey` has kept them."""

    def __init__(self, outline: Outline) -> None:
        self.outline, self.geometry = outline, outline.geometry
        self.used: list[int] = []  # after `survey`: how many bytes of its data each scan has
        self.counts: list[Counts] = []  # and its symbols
        self._scans = list(
            zip(outline.script.lay_out(self.geometry, outline.script.tables), outline.scan_data, strict=True)
        )
        self._kept: Band | None = None

    def _open_readers(self) -> list[ScanReader]:
        try:
            return [ScanReader(scan, data) for scan, data in self._scans]
        except CorruptError:
            raise FlawError("its Huffman table is invalid") from None

    def _cut(self, mcu_rows: int | None, whole: Band | None) -> Iterator[Band]:
        """Views of the whole, or else zeros."""
        geometry = self.geometry
        mcu_rows = mcu_rows or max(_BAND_BLOCKS // geometry.row_blocks, 1)
        downs = [component.down for component in geometry.components]
        for top in range(0, geometry.mcu_rows, mcu_rows):
            bottom = min(top + mcu_rows, geometry.mcu_rows)
            if whole:
                yield [plane[top * down : bottom * down] for plane, down in zip(whole, downs, strict=True)]
            else:
                yield geometry.blank_band(bottom - top)

    def _read(self, readers: list[ScanReader], mcu_rows: int | None, whole: Band | None) -> Iterator[Band]:
        for band in self._cut(mcu_rows, whole):
            for reader in readers:
                reader.read(band)
            yield band

    def survey(self, keeps: bool, progress: Progress = no_progress) -> None:
        """Reads every scan to its end."""
        geometry, readers = self.geometry, self._open_readers()
        whole = geometry.blank_band(geometry.mcu_rows) if keeps else None
        pixels_a_row = geometry.width * geometry.height / (geometry.mcu_rows * geometry.components[0].down)
        for band in self._read(readers, None, whole):
            progress(len(band[0]) * pixels_a_row)
        self.used, self.counts = [reader.used for reader in readers], [reader.counts for reader in readers]
        self._kept = whole

    def bands(self, mcu_rows: int | None = None) -> Iterator[Band]:
        """From the top, each with that many rows of MCUs but for the last."""
        return self._cut(mcu_rows, self._kept) if self._kept else self._read(self._open_readers(), mcu_rows, None)

    def find_notes(self) -> list[bytes]:
        """For each scan, where it departs from what libjpeg would write."""
        noters = [ScanNoter(scan, data) for scan, data in self._scans]
        for band, partial in zip(self.bands(), self._cut(None, None), strict=True):
            for noter in noters:
                noter.note(band, partial)
        return [noter.finish() for noter in noters]
