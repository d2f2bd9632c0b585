"""Whether two paths name one place. File systems differ over case, Unicode forms and trailing dots, whatever the
platform, so the one that holds the names is asked."""

import contextlib
import os
import unicodedata
from pathlib import Path

from iflowcli.files.output import temporary_name, unfinished

Key = tuple[str, str]  # a folder and a name


def loosely(name: str) -> str:
    """Equal for names that some file system confuses. It only picks the pairs that are worth asking about."""
    return unicodedata.normalize("NFKD", name.upper()).casefold().rstrip(". ")


class Places:
    """Gives every path a key, and two paths the same key if they name one folder entry, or would once it is made."""

    def __init__(self) -> None:
        self._folders: dict[str, str] = {}
        self._spellings: dict[tuple[str, str], list[str]] = {}
        self._listings: dict[str, set[str]] = {}

    def key(self, path: Path, exists: bool = True) -> Key:
        """The path with links resolved, and each part spelt as it was first seen."""
        parent, name = os.path.split(os.path.realpath(path) if exists and os.path.islink(path) else path)
        if parent not in self._folders:
            folder, *parts = Path(os.path.realpath(parent)).parts
            for part in parts:
                folder = os.path.join(folder, self._spelling(folder, part))
            self._folders[parent] = folder
        return self._folders[parent], self._spelling(self._folders[parent], name)

    def _spelling(self, folder: str, name: str) -> str:
        seen = self._spellings.setdefault((folder, loosely(name)), [])
        for other in seen:
            if other == name or self._confuses(folder, other, name):
                return other
        seen.append(name)
        return name

    def _confuses(self, folder: str, first: str, second: str) -> bool:
        exist = [os.path.lexists(os.path.join(folder, name)) for name in (first, second)]
        if not any(exist):
            return _would_confuse(Path(folder), first, second)
        if folder not in self._listings:
            with contextlib.suppress(OSError):
                self._listings[folder] = set(os.listdir(folder))
        if folder not in self._listings:
            return all(exist) and os.path.samestat(*(os.lstat(os.path.join(folder, n)) for n in (first, second)))
        return all(exist) and not {first, second} <= self._listings[folder]


def _would_confuse(folder: Path, first: str, second: str) -> bool:
    """Tries it out in a scratch folder, which takes its rules from the nearest folder that exists."""
    scratch = temporary_name(next(place for place in (folder, *folder.parents) if place.is_dir()))
    try:
        with unfinished(scratch), unfinished(os.path.join(scratch, first)):
            os.mkdir(scratch)
            Path(scratch, first).touch()
            return os.path.lexists(os.path.join(scratch, second))
    except OSError:
        return False  # nothing can be written there, and each file will say so
