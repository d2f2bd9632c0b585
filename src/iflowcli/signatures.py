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
