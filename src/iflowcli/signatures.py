"""Says what a file is when it is not what was expected."""

import re

_KNOWN = (
    (rb"\x89PNG\r\n\x1a\n", "a PNG"),
    (rb"\x89IFL", "an .ifl file"),
    (rb"\xff\xd8\xff", "a JPEG"),
    (rb"RIFF....WEBP", "a WebP"),
    (rb"GIF8[79]a", "a GIF"),
    (rb"II\*\x00|MM\x00\*", "a TIFF"),
    (rb"\xff\x0a|....JXL ", "a JPEG XL"),
    (rb"....ftyp(avi|hei|mif)", "an AVIF or HEIF"),
    (rb"BM....\x00\x00", "a BMP"),
    (rb"%PDF", "a PDF"),
    (rb"(?i)\s*<(!doctype|html|svg|\?xml)", "an HTML or SVG page"),
    (rb"version https://", "a Git LFS pointer"),
)


def describe_foreign(start: bytes, expected: str) -> str:
    if not start:
        return "is empty"
    for pattern, name in _KNOWN:
        if re.match(pattern, start, re.DOTALL):
            return f"is {name}, not {expected}"
    return f"is not {expected}"


_SUFFIXES = {
    "a JPEG": ".jpg .jpeg .jpe .jfif",
    "a WebP": ".webp",
    "a GIF": ".gif",
    "a TIFF": ".tif .tiff",
    "a JPEG XL": ".jxl",
    "an AVIF or HEIF": ".avif .heic .heif",
    "a BMP": ".bmp",
    "a PNM": ".pnm .ppm .pgm .pbm .pam",
    "a PDF": ".pdf",
    "an SVG": ".svg",
    "another kind of image": ".jp2 .j2k .tga .ico .psd .qoi .exr .hdr .dng",
}


def format_of_suffix(suffix: str) -> str | None:
    """The image format other than PNG that a suffix stands for."""
    return next((name for name, suffixes in _SUFFIXES.items() if suffix.lower() in suffixes.split()), None)
