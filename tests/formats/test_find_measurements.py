"""The series of .npy, FITS, NIfTI, DICOM, PNM and BMP files are the arrays that their usual libraries give."""

import contextlib
import io
import random
import struct

import nibabel
import numpy as np
import pydicom
import pytest
from astropy.io import fits
from found_arrays import assert_same, find, true_arrays
from hypothesis import given, settings
from hypothesis import strategies as st
from images import bmp_of
from measurement_files import (
    BIG_ENDIAN,
    EXPLICIT,
    IMPLICIT,
    TYPES,
    bmp_of_words,
    dicom_of,
    fits_of,
    gzipped,
    nifti_of,
    npy_of,
    patterns,
    slope,
    tifffile_of,
)
from PIL import Image

from iflowcli.errors import CorruptError, InputError
from iflowcli.formats.feed import Feed
from iflowcli.formats.rasters.found import UnreachableError
from iflowcli.formats.table import DICOM, GZIPPED_NIFTI, recognise

SHAPES = st.lists(st.sampled_from([1, 2, 3, 6, 19]), min_size=1, max_size=4).map(tuple)
PLANE = slope((6, 8), "i2")


def table():
    return fits.BinTableHDU.from_columns([fits.Column("a", "PJ()", array=[[1, 2], list(range(900))])])


@given(st.just(()) | SHAPES, st.sampled_from(TYPES), st.sampled_from("<>"), st.sampled_from("CF"), st.integers(1, 3))
def test_any_npy(shape, sample_type, order, axes_order, version):
    array = np.asarray(patterns(shape, order + sample_type), order=axes_order)
    file = npy_of(array, (version, 0))
    assert_same(true_arrays(file, 500)[0], array)
    assert find(file).series[0].series.is_big_endian == (order == ">" and array.itemsize > 1)


def test_a_boolean_npy():
    assert_same(true_arrays(npy_of(PLANE > 5))[0], PLANE > 5)


@pytest.mark.parametrize(
    ("shape", "sample_type", "expected"),
    [
        ((9, 8, 3), "u1", (1, 3, 1)),
        ((9, 8, 3), "f4", (1, 1, 3)),
        ((9, 8, 6), "u2", (1, 1, 6)),
        ((5, 8, 6), "u1", (5, 1, 1)),
    ],
)
def test_a_short_last_axis_is_channels_or_bands(shape, sample_type, expected):
    ((series, header, *_),) = find(npy_of(patterns(shape, sample_type))).series
    assert (series.pages, header.channels, series.bands) == expected


@pytest.mark.parametrize("sample_type", [name for name in TYPES if name != "f2"])
def test_any_fits(sample_type):
    arrays = [patterns(shape, sample_type) for shape in ((5, 7), (2, 3, 4, 5), (11,))]
    file = fits_of(arrays[0], table(), *arrays[1:], fits.ImageHDU())
    for found, array in zip(true_arrays(file), arrays, strict=True):
        assert_same(found, array)
    assert [each.series.first_page for each in find(file).series] == [0, 1, 7]


def test_a_scaled_fits_gives_the_numbers_that_it_holds():
    unit = fits.ImageHDU(PLANE * 0.5 + 3)
    unit.scale("int16", bscale=0.5, bzero=3)
    assert_same(true_arrays(fits_of(None, unit))[0], PLANE)


def test_a_compressed_fits_image_is_a_page_that_is_not_reached():
    found = find(fits_of(None, fits.CompImageHDU(PLANE), PLANE))
    assert (found.series[0].series.first_page, found.pages, found.flaw) == (1, 2, "it has tile compression")


def test_a_fits_that_lacks_its_padding_or_its_last_unit():
    assert_same(true_arrays(fits_of(PLANE)[: 2880 + PLANE.nbytes])[0], PLANE)
    assert find(fits_of(PLANE, PLANE)[:-2870]).flaw == "it is truncated"


@settings(max_examples=30)
@given(SHAPES, st.sampled_from([name for name in TYPES if name != "f2"]), st.sampled_from("<>"), st.integers(1, 2))
def test_any_nifti(shape, sample_type, order, version):
    file = nifti_of(patterns(shape, sample_type), version, order, b"a note" * (len(shape) % 2))
    image = (nibabel.Nifti1Image if version == 1 else nibabel.Nifti2Image).from_bytes(file)
    assert_same(true_arrays(file)[0], image.dataobj.get_unscaled())


def test_an_rgb_nifti_has_its_channels_first():
    colours = patterns((4, 5, 6, 3), "u1")
    file = nifti_of(colours.view([(name, "u1") for name in "RGB"])[..., 0])
    assert_same(true_arrays(file)[0], np.moveaxis(colours, 3, 0))


@pytest.mark.parametrize("syntax", [IMPLICIT, EXPLICIT, BIG_ENDIAN])
@pytest.mark.parametrize(
    ("shape", "sample_type", "options"),
    [
        ((5, 7), "u1", {}),
        ((3, 5, 7), "i2", {}),
        ((5, 7), "u4", {}),
        ((2, 5, 7), "f4", {}),
        ((5, 7), "f8", {}),
        ((5, 7, 3), "u1", {"is_colour": True}),
        ((2, 5, 7, 3), "u2", {"is_colour": True, "is_planar": True}),
        ((2, 5, 7, 3), "u4", {"is_colour": True, "is_planar": True}),
    ],
)
def test_any_dicom(shape, sample_type, options, syntax):
    file = dicom_of(array := patterns(shape, sample_type), syntax, **options)
    assert_same(true_arrays(file)[0], array)
    assert_same(array, pydicom.dcmread(io.BytesIO(file)).pixel_array)


def test_a_dicom_of_bits():
    bits = patterns((2, 5, 16), "u1") & 1
    file = dicom_of(bits, BitsAllocated=1, BitsStored=1, PixelData=pydicom.pixels.pack_bits(bits))
    assert_same(true_arrays(file)[0], bits)


def test_how_a_dicom_looks():
    series = find(dicom_of(PLANE.view("u2"), BitsStored=12, PhotometricInterpretation="MONOCHROME1")).series[0].series
    assert series.white == 4095 and series.look.inverted
    assert find(dicom_of(PLANE, PhotometricInterpretation="PALETTE COLOR")).series[0].series.look.refusal


def test_a_dicoms_preamble_may_look_like_a_tiff():
    file = dicom_of(PLANE, preamble=tifffile_of(PLANE)[:128])
    assert recognise(file) == DICOM
    assert_same(true_arrays(file)[0], PLANE)


def test_a_dicoms_sequence_of_unknown_type_is_implicit_within():
    item = struct.pack("<HHIHHI", 0xFFFE, 0xE000, 0xFFFFFFFF, 9, 1, 0x5353) + bytes(0x5353)  # "SS" is no type here
    ends = struct.pack("<HHIHHI", 0xFFFE, 0xE00D, 0, 0xFFFE, 0xE0DD, 0)
    unknown = struct.pack("<HH2s2xI", 0x27, 0x1000, b"UN", 0xFFFFFFFF) + item + ends
    channels = b"\x28\0\2\0US"
    assert_same(true_arrays(dicom_of(PLANE).replace(channels, unknown + channels))[0], PLANE)


def rle_dicom():
    data_set = pydicom.dcmread(io.BytesIO(dicom_of(PLANE, HighBit=15)))
    data_set.compress(pydicom.uid.RLELossless, encoding_plugin="pydicom", generate_instance_uid=False)
    data_set.save_as(file := io.BytesIO())
    return file.getvalue()


UNREACHABLE = {
    "structured": lambda: npy_of(np.zeros(3, [("a", "u1"), ("b", "f4")])),
    "type complex64": lambda: npy_of(PLANE.astype("c8")),
    "type object": lambda: npy_of(PLANE.astype(object)),
    "type datetime64": lambda: npy_of(PLANE.astype("M8[s]")),
    "no samples": lambda: nifti_of(PLANE[:0]),
    "too long": lambda: npy_of(PLANE[:0]).replace(b"(0, ", b"(0, " + b"9" * 30),
    "no image": lambda: fits_of(None, table()),
    "NIfTI type 32": lambda: nifti_of(PLANE.astype("c8")),
    "is compressed": rle_dicom,
    "deflate compression": lambda: dicom_of(PLANE, "1.2.840.10008.1.2.1.99"),
    "shorter": lambda: dicom_of(PLANE, Rows=7),
    "subsampled": lambda: dicom_of(slope((4, 4, 3), "u1"), is_colour=True, PhotometricInterpretation="YBR_FULL_422"),
    "no pixel data": lambda: dicom_of(PLANE)[: -PLANE.nbytes - 12],
    "plain bit fields": lambda: bmp_of_words(PLANE.view("u2"), (0xF0F, 0xF0, 0xF000)),
}


@pytest.mark.parametrize("cause", UNREACHABLE)
def test_what_cannot_be_reached_has_a_reason(cause):
    with pytest.raises(UnreachableError, match=cause):
        find(UNREACHABLE[cause]())


def test_pnm_images_of_one_kind_are_a_series():
    grey, deep, bands = patterns((2, 3, 4), "u1"), patterns((3, 2, 3), ">u2"), patterns((2, 2, 6), "u1")
    images = [b"P5 4 3 255\n" + page.tobytes() for page in grey] + [
        b"P6\n#" + b"-" * 300 + b"\n2 3 65535\n" + deep.tobytes()
    ]
    file = b"".join(images) + b"P7\nWIDTH 2\nHEIGHT 2\nDEPTH 6\nMAXVAL 255\nENDHDR\n" + bands.tobytes()
    for found, array in zip(true_arrays(file + b"P5 9 9 255\ncut"), [grey, deep, bands], strict=True):
        assert_same(found, array)
    assert find(images[0] + images[1]).is_classic and not find(file).is_classic
    assert [find(images[0] + tail).pages for tail in (b"\n", b"\nP2 1 1 9 3")] == [1, 2]
    assert true_arrays(b"P2 2 1 9 3 4")[0].tolist() == [[3, 4]]


@pytest.mark.parametrize("mode", ["1", "P", "RGB"])
def test_a_bmp_is_found_as_pillow_reads_it(mode):
    image = Image.fromarray(patterns((9, 21, 3), "u1")).convert(mode)
    image.save(file := io.BytesIO(), "BMP")
    palette, (samples,) = find(file.getvalue()).series[0].series.look.palette, true_arrays(file.getvalue(), 16)
    assert_same(samples if palette is None else palette[samples], np.asarray(image.convert("RGB")))


@pytest.mark.parametrize(
    ("masks", "word", "expected", "kept"),
    [
        ((), 0b0_11111_10000_00001, [255, 132, 8], ()),
        ((), 0b1_11111_10000_00001, [255, 132, 8, 255], (0, 1, 2)),
        ((0xF800, 0x7E0, 0x1F), 0b00001_100000_11111, [8, 130, 255], ()),
        ((0xF, 0xF0, 0xF00, 0xF000), 0x4321, [0x11, 0x22, 0x33, 0x44], ()),
        ((0x3FF, 0xFFC00, 0x3FF00000, 0xC0000000), 0x800FFE00, [0x8020, 0xFFFF, 0, 0xAAAA], ()),
    ],
)
def test_a_bmps_bit_fields_are_widened(masks, word, expected, kept):
    file = bmp_of_words(np.array([[0, 0, 0], [0, word, 0]], "<u4" if word >> 16 else "<u2"), masks)
    look = find(file).series[0].series.look
    assert true_arrays(file)[0][1, 1].tolist() == expected and (look.kept, look.refusal) == (kept, "")


def small_files():
    volume = slope((3, 4, 5), "i2")
    return [npy_of(volume), fits_of(volume, table(), PLANE), nifti_of(volume), nifti_of(volume, 2), dicom_of(volume)]


def test_each_is_taken_from_a_pipe_up_to_its_end():
    padded = dicom_of(PLANE, IMPLICIT, preamble=b"II*\0".ljust(128, b"\0"), DataSetTrailingPadding=b"ab")
    files = [
        *small_files(),
        padded,
        rle_dicom(),
        gzipped(nifti_of(PLANE)),
        *(each for file in (padded, *small_files()) for each in (UNREACHABLE["no pixel data"](), file)),
    ]
    feed = Feed(io.BytesIO(b"".join(files)))
    for file in files:
        recognise(file).handler.take_one(feed)
        assert feed.cut() == file


def test_the_first_bytes_tell_the_size():
    files = [*small_files()[:4], gzipped(small_files()[2])]
    assert [recognise(file).handler.peek_pixels(file[:2048]) for file in files] == [60] * 5


def test_only_a_gzip_of_a_nifti_is_recognised():
    assert recognise(gzipped(nifti_of(PLANE))) == GZIPPED_NIFTI
    assert recognise(gzipped(npy_of(PLANE))) is None and recognise(b"\x1f\x8b\x08" + b"\xff" * 40) is None


def test_a_file_that_ends_within_its_samples_is_refused():
    for file in (npy_of(PLANE), fits_of(PLANE)[: 2880 + PLANE.nbytes], nifti_of(PLANE), dicom_of(PLANE)):
        with pytest.raises(InputError, match=r"^is truncated"):
            find(file[:-1])


def test_a_damaged_header_is_refused_or_gives_the_file_back():
    rng, volume = random.Random(0), slope((3, 4, 5), "f4")
    tiffs = [
        tifffile_of(volume, photometric="minisblack", **options) for options in ({"imagej": True}, {"tile": (16, 16)})
    ]
    found = 0
    for file in (*small_files(), *tiffs, bmp_of_words(PLANE.view("u2")), bmp_of(slope((4, 5, 4), "u1"))):
        for _ in range(80):
            damaged = bytearray(file[: rng.choice([len(file)] * 4 + [rng.randrange(len(file))])])
            for at in rng.sample(range(min(len(damaged), 700)), min(len(damaged), 3)):
                damaged[at] = rng.choice([0, 1, 0x39, 0xFF, rng.randrange(256)])
            with contextlib.suppress(InputError, CorruptError):
                if recognise(damaged) and all(
                    each.series.width * each.series.height < 1 << 16 for each in find(damaged).series
                ):
                    found += bool(true_arrays(bytes(damaged)))
    assert found > 150
