"""Which kinds of file in a folder are compressed. A script must never start to take a kind that it passed over, so
what an option stands for never grows."""

import os
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from iflowcli.container.wire import Bytes
from iflowcli.errors import InputError
from iflowcli.files.sources import start_of
from iflowcli.formats.table import (
    BMP,
    DICOM,
    FITS,
    GIF,
    GZIPPED_NIFTI,
    JPEG,
    NIFTI,
    NPY,
    PNG,
    PNM,
    SIGNATURE_BYTES,
    TAKEN,
    TIFF,
    Format,
    format_of_suffix,
    recognise,
    suffix_of_name,
)

ALL = "all"
_ALL_FORMATS = (PNG, PNM, BMP, TIFF)  # of --all-formats; a file that is taken by its name may hold any of them
_ALL = (*_ALL_FORMATS, JPEG, GIF, NPY, FITS, NIFTI, GZIPPED_NIFTI, DICOM)  # of --include all


def keyword_of(kind: Format) -> str:
    """As --include has it."""
    return kind.word.lower()


def _formats_named(word: str) -> tuple[Format, ...]:
    word = word.strip().lower()
    if word == ALL:
        return _ALL
    by_suffix = format_of_suffix(f".{word.lstrip('.')}")
    if named := tuple(kind for kind in TAKEN if word == keyword_of(kind) or kind == by_suffix):
        return named
    raise InputError(f"'{word}' is no format that iflow takes; choose from {_keywords(TAKEN, ', ')}, {ALL}")


def _keywords(kinds: Iterable[Format], between: str) -> str:
    return between.join(dict.fromkeys(map(keyword_of, kinds)))


def check_not_left_out(start: Bytes, left_out: tuple[Format, ...]) -> None:
    """Of a file that was taken by its name. A DICOM that is a TIFF too has always been taken as that."""
    if (kind := recognise(start[:SIGNATURE_BYTES]) or recognise(start)) and kind in left_out:
        raise InputError(f"is {kind.name}, despite its name; --include {keyword_of(kind)} takes it")


@dataclass(frozen=True)
class Kinds:
    """PNGs named .png, and the included formats under all their suffixes."""

    included: tuple[Format, ...] = ()

    @staticmethod
    def chosen(all_formats: bool, include: str | Iterable[str]) -> "Kinds":
        """Each of `include` may be several names with commas between. Raises InputError for an unknown one."""
        words = [word for words in ([include] if isinstance(include, str) else include) for word in words.split(",")]
        named = [kind for word in words for kind in _formats_named(word)]
        return Kinds((*(_ALL_FORMATS if all_formats else ()), *named))

    def takes(self, path: str) -> bool:
        """By its suffix. DICOM files often have none, or a number, so then their first bytes are read."""
        suffix = suffix_of_name(os.path.basename(path))
        if DICOM in self.included and (not suffix or suffix[1:].isdigit()):
            with suppress(OSError):
                return recognise(start_of(Path(path))) == DICOM
        return suffix == PNG.suffix or format_of_suffix(suffix) in self.included

    @cached_property
    def left_out(self) -> tuple[Format, ...]:
        """Those that are refused even under a name that is taken, as a JPEG called a.png is."""
        return tuple(kind for kind in TAKEN if kind not in _ALL_FORMATS and kind not in self.included)


@dataclass
class PassedOver:
    """The images in folders that iflow could take, and was not asked to."""

    files: Counter[Format] = field(default_factory=Counter)
    size: int = 0

    def add(self, suffix: str, size: int) -> None:
        """Files of other kinds are not counted."""
        if (kind := format_of_suffix(suffix)) and kind in TAKEN:
            self.files[kind] += 1
            self.size += size

    @property
    def option(self) -> str:
        """The one that takes them."""
        if all(kind in _ALL_FORMATS for kind in self.files):
            return "--all-formats"
        return "--include " + _keywords((kind for kind in TAKEN if self.files[kind]), ",")
