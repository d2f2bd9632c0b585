"""Files whose samples are not simply what a viewer shows, each with the pages that it stands for.

The expected pages are worked out here from the formats' specifications, and not by iflow.
"""

import io
import struct
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np
import tifffile
from PIL import Image, ImageOps
from pngs import apple_png, image_data, join, make_png, split

HEIGHT, WIDTH = 16, 24
_Y, _X = np.mgrid[:HEIGHT, :WIDTH]
GREY = (_X // 4 * 30 + _Y // 4 * 20).astype(np.uint8)  # it has no symmetry, and is worth modelling
RGB = np.dstack([GREY, GREY[::-1], 255 - GREY])
ALPHA = (_X // 6 * 85).astype(np.uint8)
RGBA = np.dstack([RGB, ALPHA])
PLANES = np.stack([GREY.astype(np.uint16) * 9 + 100 * plane for plane in range(4)])
THUMBNAIL = RGB[::4, ::4]


class Case(NamedTuple):
    data: bytes
    pages: list  # as shown; a string is the cause of a refusal
    samples: object = None  # what `decode` gives, if not the first page
    white: int = 0  # if not the highest of the pages' type


def tiff(*pages, **options):
    """Each page is an array, or an array and its options."""
    with tifffile.TiffWriter(file := io.BytesIO(), **options) as writer:
        for samples, own in (page if isinstance(page, tuple) else (page, {}) for page in pages):
            photometric = "rgb" if samples.ndim == 3 and samples.shape[2] in (3, 4) else "minisblack"
            writer.write(samples, **{"photometric": photometric, "metadata": None, **own})
    return file.getvalue()


def by_pillow(samples, kind, **options):
    Image.fromarray(samples).save(file := io.BytesIO(), kind, **options)
    return file.getvalue()


def turned(samples, orientation):
    image = Image.fromarray(samples)
    image.getexif()[274] = orientation
    return np.asarray(ImageOps.exif_transpose(image))


def straight(pixels, white=255):
    def straighten(pixel):
        *colours, alpha = map(int, pixel)
        return [min(int(Fraction(c * white, alpha) + Fraction(1, 2)), white) if alpha else 0 for c in colours] + [alpha]

    return np.apply_along_axis(straighten, 2, pixels).astype(pixels.dtype)


def pnm(samples, white=255, text=False):
    kind = (2 if samples.ndim == 2 else 3) + 3 * (not text)
    body = " ".join(map(str, samples.ravel())).encode() + b"\n" if text else samples.tobytes()
    return b"P%d\n%d %d\n%d\n" % (kind, samples.shape[1], samples.shape[0], white) + body


def pam(samples, tuple_type):
    fields = (WIDTH, HEIGHT, samples.shape[2], tuple_type)
    return b"P7\nWIDTH %d\nHEIGHT %d\nDEPTH %d\nMAXVAL 255\nTUPLTYPE %b\nENDHDR\n" % fields + samples.tobytes()


def bmp(head_size, compression, alpha_mask):
    masks = struct.pack("<4I", 0xFF0000, 0xFF00, 0xFF, alpha_mask)
    more = masks.ljust(head_size - 40, b"\0") if head_size > 40 or compression else b""
    start, rows = 54 + len(more), RGBA[::-1, :, [2, 1, 0, 3]].tobytes()
    fields = (start + len(rows), start, head_size, WIDTH, HEIGHT, 1, 32, compression)
    return struct.pack("<2sI4xIIiiHHI20x", b"BM", *fields) + more + rows


def with_chunk(png, kind, data):
    chunks = split(png)[0]
    return join([chunks[0], (kind, data), *chunks[1:]])


def apng(steps, hidden=None, count=None):
    """Steps are (samples, x, y, disposal, blend)."""
    first = steps[0][0] if hidden is None else hidden
    chunks = [split(make_png(first))[0][0], (b"acTL", struct.pack(">II", count or len(steps), 0))]
    chunks += [] if hidden is None else [(b"IDAT", image_data(make_png(hidden)))]
    sequence = 0
    for samples, x, y, disposal, blend in steps:
        control = struct.pack(">IIIIIHHBB", sequence, samples.shape[1], samples.shape[0], x, y, 1, 10, disposal, blend)
        data, is_still = image_data(make_png(samples)), not sequence and hidden is None
        chunks += [(b"fcTL", control), (b"IDAT", data) if is_still else (b"fdAT", (sequence + 1).to_bytes(4) + data)]
        sequence += 2 - is_still
    return join([*chunks, (b"IEND", b"")])


def composited(steps):
    """By the APNG specification, in fractions."""

    def over(upper, lower):
        above, below = Fraction(int(upper[3]), 255), Fraction(int(lower[3]), 255)
        alpha = above + below * (1 - above)
        if not above:
            return lower
        mixed = [(int(u) * above + int(v) * below * (1 - above)) / alpha for u, v in zip(upper, lower, strict=True)]
        return [int(value + Fraction(1, 2)) for value in (*mixed[:3], alpha * 255)]

    canvas, pages = np.zeros((HEIGHT, WIDTH, 4), np.uint8), []
    for samples, x, y, disposal, blend in steps:
        before = canvas.copy()
        for row, column in np.ndindex(samples.shape[:2]):
            pixel = [*samples[row, column], 255][:4]
            canvas[y + row, x + column] = over(pixel, canvas[y + row, x + column]) if blend else pixel
        pages.append(canvas.copy())
        if disposal == 1:
            canvas[y : y + samples.shape[0], x : x + samples.shape[1]] = 0
        canvas = before if disposal == 2 else canvas
    return pages


def _tiff_cases():
    def orientation(number):
        return {"extratags": [(274, "H", 1, number)]}

    def palette(colours):
        return tiff((GREY, {"photometric": "palette", "colormap": colours.astype(np.uint16)}))

    reduced = {"subfiletype": 1}
    premultiplied = np.dstack([(RGB.astype(int) * ALPHA[..., None] // 255).astype(np.uint8), ALPHA])
    deep_premultiplied = premultiplied[..., [0, 3]].astype(np.uint16) * 251
    ramp = np.stack([np.arange(256), np.arange(256)[::-1], np.arange(256) // 2])
    deep_ramp = (4096 + 15 * ramp).astype(np.uint16)
    tifffile.imwrite(imagej := io.BytesIO(), PLANES, imagej=True, truncate=True, byteorder=">")
    tifffile.imwrite(shaped := io.BytesIO(), PLANES, truncate=True, photometric="minisblack")
    metamorph = tiff((PLANES[0], {"extratags": [(33629, "2I", 4, (0, 1) * 4)]})) + PLANES[1:].tobytes()
    two_channels = {"planarconfig": "contig", "photometric": "minisblack"}
    yield "imagej", Case(imagej.getvalue(), list(PLANES))
    yield "imagej-cut-short", Case(imagej.getvalue()[:-200], [*PLANES[:3], "truncated"])
    yield "shaped", Case(shaped.getvalue(), list(PLANES))
    yield "metamorph", Case(metamorph, list(PLANES))
    yield "subifd", Case(tiff((THUMBNAIL, {**reduced, "subifds": 1}), RGB), [RGB])
    deflated = {"compression": "zlib", "tile": (16, 16)}
    yield "subifd-deflated", Case(tiff((RGB[:9], {**reduced, "subifds": 1}), (RGB, deflated), bigtiff=True), [RGB])
    floats = tiff((RGB[:9], {**reduced, "subifds": 1}), GREY.astype(np.float32))
    yield "subifd-of-floats", Case(floats, ["32 bits"], "32 bits")
    yield "pyramid", Case(tiff((RGB, {"subifds": 1}), (THUMBNAIL, reduced), RGB[::-1]), [RGB, RGB[::-1]])
    yield "thumbnail-after", Case(tiff(RGB, (THUMBNAIL, reduced)), [RGB])
    yield "thumbnail-before", Case(tiff((GREY[::4, ::4], reduced), RGB), [RGB])
    yield "unlike-pages", Case(tiff(THUMBNAIL, RGB, PLANES[0]), [THUMBNAIL, RGB, PLANES[0]], RGB)
    turns = tiff(*((GREY[:8, :12], orientation(number)) for number in range(1, 10)), byteorder=">")
    yield "orientations", Case(turns, [turned(GREY[:8, :12], number) for number in range(1, 10)])
    for name in ("packbits", "tiff_lzw", "tiff_adobe_deflate"):  # libtiff puts the directory after the strips
        data = by_pillow(RGB, "TIFF", compression=name, tiffinfo={274: 6, 278: 6})
        yield f"turned-{name.rpartition('_')[2]}", Case(data, [turned(RGB, 6)], RGB)
    yield "premultiplied", Case(tiff((premultiplied, {"extrasamples": [1]})), [straight(premultiplied)], premultiplied)
    data = tiff((deep_premultiplied, {**two_channels, "extrasamples": [1]}))
    yield "premultiplied-deep", Case(data, [straight(deep_premultiplied, 65535)], deep_premultiplied)
    yield "fourth-band", Case(tiff((RGBA, {"extrasamples": [0]})), [RGB], RGBA)
    yield "grey-bands", Case(tiff((RGBA, {**two_channels, "extrasamples": [0, 0, 2]})), [RGBA[..., [0, 3]]], RGBA)
    yield "deep-palette", Case(palette(deep_ramp), [deep_ramp.T[GREY]])
    for factor in (1, 256, 257):
        yield f"palette-times-{factor}", Case(palette(ramp * factor), [ramp.T[GREY].astype(np.uint8)])
    yield "two-tiffs", Case(tiff(RGB) + bytes(6) + by_pillow(GREY, "TIFF", compression="tiff_lzw"), [RGB, GREY])
    data = by_pillow(RGB, "TIFF", compression="tiff_adobe_deflate") + b"unclaimed" + tiff(GREY) + make_png(RGBA)
    yield "tiffs-and-a-png", Case(data, [RGB, GREY, RGBA])
    note = b"Nikon\0\2\0\0\0MM\0*\0\0\0\x08" + bytes(6)
    end = len(tiff((RGB, {"extratags": [(50000, "I", 1, 0)]})))
    data = tiff((RGB, {"extratags": [(50000, "I", 1, end)]})).replace(
        struct.pack("<HH", 50000, 4), struct.pack("<HH", 34665, 4)
    )
    yield "makers-note-last", Case(data + struct.pack("<HHHIII", 1, 37500, 7, len(note), end + 18, 0) + note, [RGB])
    yield "tiff-in-a-tag", Case(tiff((RGB, {"extratags": [(50000, "B", 400, tiff(GREY)[:400])]})), [RGB])


def _png_cases():
    def keyed(samples, key, white=255):
        samples = np.atleast_3d(samples)
        return np.dstack([samples, (samples != key).any(axis=2) * white]).astype(samples.dtype)

    key, shallow = RGB[5, 5], GREY // 64
    yield "key", Case(with_chunk(make_png(RGB), b"tRNS", struct.pack(">3H", *key)), [keyed(RGB, key)], RGB)
    data = with_chunk(make_png(PLANES[0][..., None]), b"tRNS", (450).to_bytes(2))
    yield "key-deep", Case(data, [keyed(PLANES[0], 450, 65535)], PLANES[0])
    data = with_chunk(make_png(shallow[..., None], 2), b"tRNS", b"\xff\x02")
    yield "key-shallow", Case(data, [keyed(shallow, 2, 3)], shallow, 3)
    yield "apple", Case(apple_png(RGBA), [straight(RGBA)], RGBA)
    (exif := Image.Exif())[274] = 8
    yield "exif", Case(by_pillow(RGB, "PNG", exif=exif, compress_level=0), [turned(RGB, 8)], RGB)
    patch = RGBA[4:12, 3:21]
    steps = [(RGBA, 0, 0, 0, 1), (patch, 0, 1, 2, 1), (patch, 5, 8, 1, 1), (patch, 2, 3, 0, 0), (patch, 6, 0, 1, 1)]
    yield "animation", Case(apng(steps), composited(steps), RGBA)
    steps = [(RGB[:9, :9], 3, 2, 2, 0), (RGB[5:, 7:], 1, 1, 0, 1)]
    yield "animation-hidden-first", Case(apng(steps, hidden=RGB), composited(steps), RGB)
    steps = [(RGB, 0, 0, 0, 0), (RGB[5:, 7:], 1, 1, 2, 1), (RGB[:3], 0, 9, 1, 0)]
    yield "animation-opaque", Case(apng(steps), [page[..., :3] for page in composited(steps)])
    yield "animation-broken", Case(apng(steps, count=4), [RGB, "broken animation"])


def _other_cases():
    yield "spare-byte", Case(bmp(40, 0, 0), [RGB], RGBA)
    yield "spare-byte-masked", Case(bmp(108, 3, 0), [RGB], RGBA)
    yield "alpha-mask-outside-the-header", Case(bmp(40, 3, 0xFF000000), [RGB], RGBA)
    yield "alpha-mask", Case(bmp(124, 3, 0xFF000000), [RGBA])
    yield "alpha-mask-after-the-header", Case(bmp(40, 6, 0xFF000000), [RGBA])
    yield "alpha-mask-of-one-bit", Case(bmp(108, 3, 0x80000000), ["alpha channel"], RGBA)
    yield "two-sizes", Case(pnm(GREY) * 2 + pnm(THUMBNAIL) + b"\n" + pnm(GREY), [GREY, GREY, THUMBNAIL, GREY])
    yield "two-texts", Case(pnm(GREY, text=True) + b"# next\n" + pnm(RGB[:2], text=True), [GREY, RGB[:2]])
    yield "second-cut-short", Case(pnm(GREY) + pnm(RGB)[:-9], [GREY, "truncated"])
    yield "words-after", Case(pnm(GREY) + b"Produced by a scanner", [GREY])
    yield "above-white", Case(pnm(GREY, 100), [GREY.clip(max=100)], GREY, 100)
    yield "tuple-types", Case(pam(RGBA, b"RGB") + pam(RGBA, b"GRAYSCALE_ALPHA"), [RGB, RGBA[..., :2]], RGBA)
    yield "cmyk", Case(pam(RGBA, b"CMYK"), ["CMYK"], RGBA)


@cache
def cases():
    return dict([*_tiff_cases(), *_png_cases(), *_other_cases()])


def pam_of(page, white=0):
    """What the command writes for it."""
    height, width, channels = (page := np.atleast_3d(page)).shape
    tuple_type = (b"GRAYSCALE", b"GRAYSCALE_ALPHA", b"RGB", b"RGB_ALPHA")[channels - 1]
    fields = (width, height, channels, white or np.iinfo(page.dtype).max, tuple_type)
    head = b"P7\nWIDTH %d\nHEIGHT %d\nDEPTH %d\nMAXVAL %d\nTUPLTYPE %b\nENDHDR\n" % fields
    return head + page.astype(page.dtype.newbyteorder(">")).tobytes()
