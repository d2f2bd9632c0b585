"""Every kind of file that iflow knows by sight. Those with a module are the ones that it takes."""

import importlib
import re
from functools import cache
from typing import TYPE_CHECKING, NamedTuple, cast

from iflowcli.container.record import Source
from iflowcli.container.wire import Bytes
from iflowcli.errors import InputError
from iflowcli.formats.base import Handler

if TYPE_CHECKING:
    from iflowcli.formats.rasters.found import RasterHandler

SIGNATURE_BYTES = 16
LONG_SIGNATURE_ENDS = (134, 348, 2048)  # DICOM's comes after a preamble; NIfTI's ends its header, perhaps deflated
LONG_SIGNATURE_BYTES = max(LONG_SIGNATURE_ENDS)


class Format(NamedTuple):
    """`name` is as messages have it. `source` stands for the format in a record."""

    name: str
    signature: bytes
    suffixes: str = ""
    source: Source | None = None
    module: str = ""

    @property
    def word(self) -> str:
        """Its name in a list of formats. Two may share one."""
        return self.name.split()[1]

    @property
    def suffix(self) -> str:
        """The usual one."""
        return self.suffixes.split()[0]

    @property
    def handler(self) -> Handler:
        """Imported when first used, since start-up time counts."""
        return _handler(self.module)

    @property
    def is_raster(self) -> bool:
        """Whether its files are strips, so that it has a `finder`."""
        return self in (PNM, BMP, TIFF, *MEASUREMENTS)

    @property
    def finder(self) -> "RasterHandler":
        """Its handler, if it is a raster format."""
        assert self.is_raster
        return cast("RasterHandler", self.handler)


@cache
def _handler(module: str) -> Handler:
    return cast(Handler, importlib.import_module(f"iflowcli.formats.{module}"))


@cache
def _pattern(signature: bytes) -> re.Pattern[bytes]:
    return re.compile(signature, re.DOTALL)


# A PNG whose signature was mangled in transit is still recognised, so that its reader can say so. So is a PNM that an
# editor saved with a byte-order mark.
PNG = Format("a PNG", rb".PNG|\x89(PN?)?\Z", ".png .apng", Source.PNG, "png.kit")
_AFTER_BYTE_ORDER_MARK = rb"\xef\xbb\xbfP[1-7][\s#]|\xff\xfeP\x00[1-7]\x00|\xfe\xff\x00P\x00[1-7]"
PNM = Format("a PNM", rb"P[1-7][\s#]|" + _AFTER_BYTE_ORDER_MARK, ".pnm .ppm .pgm .pbm .pam", Source.PNM, "pnm")
BMP = Format("a BMP", rb"BM.{12}[\x0c-\x7c]\x00", ".bmp .dib", Source.BMP, "bmp")
_DICOM = rb".{128}DICM\x02\x00"  # its preamble may be a TIFF's header
TIFF = Format("a TIFF", rb"(?!%b)(II[*+]\x00|MM\x00[*+])" % _DICOM, ".tif .tiff .btf", Source.TIFF, "tiff")
GIF = Format("a GIF", rb"GIF8[79]a", ".gif", Source.GIF, "gif.kit")
JPEG = Format("a JPEG", rb"\xff\xd8\xff", ".jpg .jpeg .jpe .jfif", Source.JPEG, "jpeg.kit")
NPY = Format("an NPY", rb"\x93NUMPY", ".npy", Source.NPY, "npy")
FITS = Format("a FITS", rb"SIMPLE  =", ".fits .fit .fts", Source.FITS, "fits")
_NIFTI = rb"(\x5c\x01\x00\x00|\x00\x00\x01\x5c).{340}n\+1\x00|(\x1c\x02\x00\x00|\x00\x00\x02\x1c)n\+2\x00"
NIFTI = Format("a NIfTI", _NIFTI, ".nii", Source.NIFTI, "nifti")
GZIPPED_NIFTI = Format("a NIfTI in gzip", rb"\x1f\x8b\x08", ".nii.gz", Source.GZIPPED_NIFTI, "gzipped")
DICOM = Format("a DICOM", rb"(?!\x89IFL)" + _DICOM, ".dcm .dicom .ima", Source.DICOM, "dicom")
MEASUREMENTS = (NPY, FITS, NIFTI, GZIPPED_NIFTI, DICOM)
TAKEN = (PNG, PNM, BMP, TIFF, JPEG, GIF, *MEASUREMENTS)
FORMATS = (
    *TAKEN,
    Format("an .ifl file", rb"\x89IFL"),
    Format("a WebP", rb"RIFF....WEBP", ".webp"),
    Format("a JPEG XL", rb"\xff\x0a|....JXL ", ".jxl"),
    Format("a JPEG 2000", rb"....jP  |\xff\x4f\xff\x51", ".jp2 .j2k"),
    Format("an AVIF or HEIF", rb"....ftyp(avi|hei|mif)", ".avif .heic .heif"),
    Format("a QOI", rb"qoif", ".qoi"),
    Format("an OpenEXR", rb"v/1\x01", ".exr"),
    Format("a Photoshop file", rb"8BPS", ".psd"),
    Format("an icon file", rb"\x00\x00\x01\x00", ".ico"),
    Format("a TGA", rb"(?!)", ".tga"),  # it has no signature
    Format("a PDF", rb"%PDF", ".pdf"),
    Format("an HTML or SVG page", rb"(?i)\s*<(!doctype|html|svg|\?xml)", ".svg"),
    Format("a Git LFS pointer", rb"version https://"),
)
_BY_SOURCE: dict[int | None, Format] = {known.source: known for known in FORMATS if known.source}
_BY_SUFFIX = {suffix: known for known in FORMATS for suffix in known.suffixes.split()}


def recognise(data: Bytes) -> Format | None:
    """By the first bytes."""
    start = bytes(data[:LONG_SIGNATURE_BYTES])
    for known in FORMATS:
        if _pattern(known.signature).match(start) and (known != GZIPPED_NIFTI or _inflates_to_nifti(start)):
            return known
    return None


def _inflates_to_nifti(start: bytes) -> bool:
    from iflowcli.formats.gzip_member import inflated_start

    return bool(_pattern(NIFTI.signature).match(inflated_start(start)))


def describe_foreign(data: Bytes, expected: str) -> str:
    """Says what a file is when it is not what was expected."""
    if not data:
        return "is empty"
    known = recognise(data)
    return f"is {known.name}, not {expected}" if known else f"is not {expected}"


def format_of_file(data: Bytes, among: tuple[Format, ...] = TAKEN) -> Format:
    """Raises InputError unless iflow takes it."""
    if (known := recognise(data)) and known in among:
        return known
    names = [among[0].name, *dict.fromkeys(kind.word for kind in among[1:])]
    raise InputError(describe_foreign(data, " or ".join(filter(None, [", ".join(names[:-1]), names[-1]]))))


def format_of_source(source: int) -> Format:
    """The format that a record is restored to. An array comes back as a PNG."""
    return _BY_SOURCE.get(source, PNG)


def suffix_of_name(name: str) -> str:
    """In small letters, with both halves of one such as .nii.gz."""
    stem, dot, last = name.lower().rpartition(".")
    double = "." + stem.rpartition(".")[2] + dot + last
    return double if "." in stem and double in _BY_SUFFIX else dot + last if dot else ""


def format_of_suffix(suffix: str) -> Format | None:
    """In either case of letters."""
    return _BY_SUFFIX.get(suffix.lower())
