"""Holds the C library to the Python reader: both accept a file and agree, or both refuse it."""

import re
from unittest import mock

from libiflow import Reader, Refusal

from iflowcli.archive.assembly import Assembly
from iflowcli.archive.opening import holds_no_image, open_files
from iflowcli.archive.pages import pages_of
from iflowcli.archive.unpack import decode_kit, stored_file
from iflowcli.codec.settings import Settings
from iflowcli.container.record import Source
from iflowcli.errors import CorruptError, IflowError, InputError
from iflowcli.limits import MAX_PIXELS

AGREE, BOTH_REFUSE = "both accept and agree", "both refuse"
LACKS_MODEL, LACKS_PAGE = "the library lacks the model", "the library lacks a page"
# The pages that docs/library.md says only the command shows.
_OWN_REFUSALS = re.compile("kept as bytes|only the iflow command can find|too many (pages|directories)")


class Disagreement(AssertionError):
    pass


def _require(holds, what):
    if not holds:
        raise Disagreement(what)


def _same(ours, theirs):
    return (ours.dtype, ours.shape, ours.tobytes()) == (theirs.dtype, theirs.shape, theirs.tobytes())


def _python_page(page):
    """None if it is refused."""
    try:
        return page.shown(), 0 if page.is_wide else page.shown_white
    except IflowError:
        return None


def _python_frame(page):
    """Of a file in parts; None if it is kept as bytes."""
    try:
        return (0, 0, page.width, page.height), page.load()
    except InputError:
        return None, None


def _python_record(record, settings):
    """A stored file's bytes; or else the frames and the pages."""
    if isinstance(record, Assembly):
        if record.file.flaw:
            raise CorruptError(record.file.flaw)
        return list(map(_python_frame, record.pages())), list(map(_python_page, record.pages()))
    if record.source == Source.STORED:
        return bytes(stored_file(record))
    kit = decode_kit(record, settings)
    pages = []
    try:
        with mock.patch("iflowcli.archive.pages.decode_kit", return_value=kit):  # so that it decodes only once
            pages += map(_python_page, pages_of(record, settings))
    except IflowError as error:
        if "is damaged" in str(error) or "is truncated" in str(error):
            raise
        pages.append(None)
    return [(rect, samples.view(record.header.true_type)) for rect, samples in kit.picture.frames], pages


def _library_page(reader, number):
    """The refusal, if it is refused."""
    try:
        return reader.decode(number, "SHOWN"), *reader.picture(number, "SHOWN", "WHITE")
    except Refusal as refusal:
        if refusal.result != "UNSUPPORTED":
            raise
        return refusal


def _library_frame(reader, number):
    try:
        return reader.picture(number, "SAMPLES", "LEFT", "TOP", "WIDTH", "HEIGHT"), reader.decode(number)
    except Refusal as refusal:
        if "kept as bytes" not in str(refusal):
            raise
        return None, None


def _library_record(reader):
    if reader.get("SOURCE") == reader.lib.IFLOW_SOURCE_STORED:
        return reader.bytes_of("STORED_FILE")
    frames = [_library_frame(reader, number) for number in range(reader.get("FRAMES"))]
    if reader.picture(0, "SAMPLES", "AXES") != (-1,):  # it is in parts, which are decoded otherwise the second time
        for number in (number for number, (rect, _) in enumerate(frames) if rect):
            _require(_same(reader.decode(number), frames[number][1]), "a second decoding differs")
    elif all(rect for rect, _ in frames):
        _require(reader.get("IS_VERIFIED") == 1, "the library did not verify the content")
    return frames, [_library_page(reader, number) for number in range(reader.get("PAGES"))]


def _library_records(data, max_pixels):
    try:
        reader = Reader(data, max_pixels=max_pixels)
    except Refusal as refusal:
        if refusal.result == "END":
            return []
        raise
    records = [_library_record(reader)]
    while reader.next_record():
        records.append(_library_record(reader))
    return records


def _compare_pages(ours, theirs):
    """Returns whether the library shows all that Python does."""
    lacks_some = any(isinstance(page, Refusal) and _OWN_REFUSALS.search(str(page)) for page in ours)
    _require(lacks_some or len(ours) == len(theirs), f"the library has {len(ours)} pages, and Python {len(theirs)}")
    for number, our_page in enumerate(ours):
        their_page = theirs[number] if number < len(theirs) else None
        if isinstance(our_page, Refusal):
            is_fair = their_page is None or _OWN_REFUSALS.search(str(our_page))
            _require(is_fair, f"only the library refuses page {number}: {our_page}")
        else:
            _require(their_page, f"only Python refuses page {number}")
            _require(_same(our_page[0], their_page[0]) and our_page[1] == their_page[1], f"page {number} differs")
    return not lacks_some


def _compare_record(ours, theirs):
    if isinstance(theirs, bytes):
        _require(ours == theirs, "the stored files differ")
        return True
    _require([rect for rect, _ in ours[0]] == [rect for rect, _ in theirs[0]], "the frames' rectangles differ")
    _require(
        all(a is None or _same(a, b) for (_, a), (_, b) in zip(ours[0], theirs[0], strict=True)), "the samples differ"
    )
    return _compare_pages(ours[1], theirs[1])


def compare(data, max_pixels=MAX_PIXELS):
    """One of the four verdicts, or raises Disagreement."""
    settings = Settings(threads=1, max_pixels=max_pixels)
    try:
        ours = _library_records(data, max_pixels)
    except Refusal as refusal:
        if "needs the deep flow" in str(refusal) or "only the iflow command can load" in str(refusal):
            return LACKS_MODEL
        ours = refusal
    try:
        files = (opened for opened, _ in open_files(data, settings))
        theirs = [_python_record(opened, settings) for opened in files if not holds_no_image(opened)]
    except IflowError as error:
        _require(isinstance(ours, Refusal), f"only Python refuses it: {error}")
        return BOTH_REFUSE
    _require(not isinstance(ours, Refusal), f"only the library refuses it: {ours}")
    _require(len(ours) == len(theirs), f"the library has {len(ours)} records, and Python {len(theirs)}")
    complete = [_compare_record(*pair) for pair in zip(ours, theirs, strict=True)]
    return AGREE if all(complete) else LACKS_PAGE
