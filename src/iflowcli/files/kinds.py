"""Which kinds of file in a folder are compressed. A script must never start to take a kind that it passed over, so
what an option stands for never grows."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

from iflowcli.errors import InputError
from iflowcli.formats.table import BMP, PNG, PNM, TAKEN, TIFF, Format, format_of_suffix

ALL = "all"
_ALL_FORMATS = (PNG, PNM, BMP, TIFF)  # of --all-formats; a file that is taken by its name may hold any of them


def keyword_of(kind: Format) -> str:
    """As --include has it."""
    return kind.name.split()[1].lower()


def _formats_named(word: str) -> tuple[Format, ...]:
    word = word.strip().lower()
    if word == ALL:
        return TAKEN
    for kind in TAKEN:
        if word == keyword_of(kind) or kind == format_of_suffix(f".{word.lstrip('.')}"):
            return (kind,)
    raise InputError(f"'{word}' is no format that iflow takes; choose from {', '.join(map(keyword_of, TAKEN))}, {ALL}")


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

    def takes(self, suffix: str) -> bool:
        """By a name's suffix, in small letters."""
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
        return "--include " + ",".join(keyword_of(kind) for kind in TAKEN if self.files[kind])
