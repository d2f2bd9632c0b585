"""What outputs are called. A record may hold any name, so only a bare file name is ever used."""

import os
import re
from pathlib import Path, PureWindowsPath

from iflowcli.archive.convert import WRITTEN
from iflowcli.archive.excerpts import Excerpt, suffix_for
from iflowcli.archive.peek import peek_format
from iflowcli.container.format import SUFFIX, read_front
from iflowcli.files.sources import start_of
from iflowcli.formats.table import DICOM, MEASUREMENTS, PNG, Format, format_of_suffix, suffix_of_name

# Frozen: a stored name that starts with this is *binding*. It is restored unasked, since the original is gone.
BINDING = b"./"


def compressed_name(name: str) -> str:
    """a.png gives a.ifl, and a.tif a.tif.ifl."""
    return (Path(name).stem if Path(name).suffix.lower() == PNG.suffix else name) + SUFFIX


def name_to_store(source: Path, target: Path | None, kind: Format | None, keep_name: bool, removes: bool) -> bytes:
    """A binding one where the output's name would not bring the input's back, and that is about to go.

    A DICOM's always counts, since a DICOMDIR refers to it.
    """
    counts = removes or kind == DICOM
    is_named_after_it = target is not None and counts and target.name == compressed_name(source.name)
    if is_named_after_it and target and kind and _usual_name(target, kind) != source.name:
        return BINDING + os.fsencode(source.name)
    return os.fsencode(source.name) if keep_name else b""


def bare_name(stored: bytes) -> str | None:
    """What follows the last slash of either kind, if a file here can safely be called that."""
    try:
        name = re.split(r"[/\\]", os.fsdecode(stored))[-1]
    except UnicodeError:
        return None
    if os.name == "nt" and (re.search(r'[:<>"|?*]|[. ]$', name) or PureWindowsPath(name).is_reserved()):
        return None
    return None if name in ("", ".", "..") or re.search(r"[\x00-\x1f\x7f]", name) else name


def _front_of(path: Path) -> tuple[Format, bytes]:
    """What the file is restored as, and the name that it stores."""
    try:
        start = start_of(path)
        return peek_format(start), read_front(start)[2]
    except Exception:  # its job will say what is wrong with it
        return PNG, b""


def stored_name(path: Path) -> str | None:
    """None if the file has none."""
    return bare_name(_front_of(path)[1])


def _usual_name(source: Path, kind: Format) -> str:
    name = source.stem if source.suffix.lower() == SUFFIX else source.name
    return name + kind.suffix if kind == PNG or name == source.name or not Path(name).suffix else name


def _binding_name(source: Path, stored: bytes) -> str | None:
    """Only while the file is still named after it, so that it can say no more than a suffix and its case."""
    if not stored.startswith(BINDING) or source.suffix.lower() != SUFFIX:
        return None
    stem, name = os.fsencode(source.stem), stored.removeprefix(BINDING)
    is_named_after_it = name.startswith(stem) and name[len(stem) :].lower() in (b"", PNG.suffix.encode())
    return os.fsdecode(name) if is_named_after_it and name not in (b".", b"..") else None


def excerpt_name(source: Path, suffix: str, keep_name: bool, excerpt: Excerpt) -> str:
    """a.tif.ifl gives a.p3.tif, so that a part of an original is never taken for it, or put in its place."""
    whole, kind = Path(restored_name(source, "", keep_name)), _front_of(source)[0]
    is_own = whole.suffix.lower() in WRITTEN and format_of_suffix(whole.suffix) == kind
    suffix = suffix or (whole.suffix if is_own else suffix_for(kind))
    return f"{_without_suffix(whole.name)}.{excerpt.label}{suffix}"


def _without_suffix(name: str) -> str:
    """Only a format's, since a DICOM's name may end in a number."""
    suffix = suffix_of_name(name)
    return (name[: -len(suffix)] if format_of_suffix(suffix) else "") or name


def restored_name(source: Path, suffix: str, keep_name: bool) -> str:
    """a.ifl gives a.png, and a.tif.ifl a.tif. A `suffix` that was asked for takes the place of the usual one."""
    kind, stored = _front_of(source)
    binding = None if suffix else _binding_name(source, stored)
    name = binding or (keep_name and bare_name(stored)) or _usual_name(source, kind)
    if not suffix:
        return name
    return (_without_suffix(name) if kind in MEASUREMENTS else Path(name).stem) + suffix
