"""Files of measurements, as the usual libraries write them, and TIFFs that none of those will write."""

import gzip
import io
import struct

import numpy as np

TYPES = ("u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f2", "f4", "f8")
IMPLICIT, EXPLICIT, BIG_ENDIAN = "1.2.840.10008.1.2", "1.2.840.10008.1.2.1", "1.2.840.10008.1.2.2"


def patterns(shape, sample_type, seed=0):
    """Any bits at all, so that floats have NaNs with payloads."""
    sample_type = np.dtype(sample_type)
    data = np.random.default_rng(seed).bytes(int(np.prod(shape)) * sample_type.itemsize)
    return np.frombuffer(data, sample_type).reshape(shape).copy()


def slope(shape, sample_type):
    """Samples that are worth modelling."""
    ramp = sum(np.indices(shape)) + np.random.default_rng(0).integers(0, 3, shape)
    return (ramp % 120).astype(sample_type)


def npy_of(array, version=None):
    np.lib.format.write_array(file := io.BytesIO(), array, version)
    return file.getvalue()


def tifffile_of(array, **options):
    import tifffile

    tifffile.imwrite(file := io.BytesIO(), array, **options)
    return file.getvalue()


def fits_of(first, *others):
    """Each of the others is an array or a unit."""
    from astropy.io import fits

    units = [fits.ImageHDU(other.copy()) if isinstance(other, np.ndarray) else other for other in others]
    fits.HDUList([fits.PrimaryHDU(None if first is None else first.copy()), *units]).writeto(file := io.BytesIO())
    return file.getvalue()


def nifti_of(array, version=1, order="<", extension=b""):
    import nibabel

    kind = nibabel.Nifti1Image if version == 1 else nibabel.Nifti2Image
    image = kind(array, np.eye(4), kind.header_class(endianness=order), dtype=array.dtype)
    if extension:
        image.header.extensions.append(nibabel.nifti1.Nifti1Extension("comment", extension))
    return image.to_bytes()


def gzipped(data, level=6):
    return gzip.compress(data, level, mtime=1)


def dicom_of(array, syntax=EXPLICIT, is_colour=False, is_planar=False, preamble=bytes(128), **elements):
    """It has sequences of both kinds of length, and in one of them an icon's pixel data."""
    from pydicom import Dataset, FileMetaDataset, dcmwrite

    frames = array.reshape(-1, *(array.shape[-3:] if is_colour else (*array.shape[-2:], 1)))
    data_set, icon, inner = Dataset(), Dataset(), Dataset()
    data_set.preamble, data_set.file_meta = preamble, FileMetaDataset()
    data_set.file_meta.TransferSyntaxUID = syntax
    data_set.SOPClassUID, data_set.SOPInstanceUID = "1.2.840.10008.5.1.4.1.1.7", "1.2.3"
    inner.Rows, inner.is_undefined_length_sequence_item = 77, True
    icon.Rows, icon.Columns, icon.BitsAllocated, icon.PixelData = 1, 2, 16, b"icon"
    icon.ReferencedImageSequence, icon.is_undefined_length_sequence_item = [inner, Dataset()], True
    icon["ReferencedImageSequence"].is_undefined_length = True
    data_set.ReferencedImageSequence, data_set.IconImageSequence = [inner], [icon]
    data_set["IconImageSequence"].is_undefined_length = True
    data_set.NumberOfFrames, data_set.Rows, data_set.Columns, data_set.SamplesPerPixel = frames.shape
    data_set.PhotometricInterpretation = "RGB" if is_colour else "MONOCHROME2"
    data_set.PlanarConfiguration, data_set.BitsAllocated = int(is_planar), 8 * array.itemsize
    stored = np.moveaxis(frames, 3, 1) if is_planar else frames
    data = stored.astype(array.dtype.newbyteorder(">" if syntax == BIG_ENDIAN else "<")).tobytes()
    if array.dtype.kind == "f":
        setattr(data_set, "FloatPixelData" if array.itemsize == 4 else "DoubleFloatPixelData", data)
    else:
        data_set.BitsStored, data_set.PixelRepresentation = 8 * array.itemsize, int(array.dtype.kind == "i")
        data_set.PixelData = data + bytes(len(data) % 2)
    data_set.update(elements)
    dcmwrite(file := io.BytesIO(), data_set, enforce_file_format=True)
    return file.getvalue()


def bare_tiff(width, height, strips, tags, order="<"):
    """One directory, with those strips, or tiles if there is a tag 322. A tag's values are numbers, or a text."""
    lengths = [len(strip) for strip in strips]
    offsets = [8 + sum(lengths[:number]) if length else 0 for number, length in enumerate(lengths)]
    places = {324: offsets, 325: lengths} if 322 in tags else {273: offsets, 279: lengths}
    body, entries = b"".join(strips), []
    for tag, values in sorted({256: width, 257: height, 262: 1, **places, **tags}.items()):
        if isinstance(values, bytes):
            kind, count, field = 2, len(values), values
        else:
            numbers = np.atleast_1d(values).astype(order + ("u2" if np.max(values) < 1 << 16 else "u4"))
            kind, count, field = 3 if numbers.itemsize == 2 else 4, len(numbers), numbers.tobytes()
        if len(field) > 4:
            body, field = body + field, struct.pack(order + "I", 8 + len(body))
        entries.append(struct.pack(order + "HHI4s", tag, kind, count, field))
    head = (b"II" if order == "<" else b"MM") + struct.pack(order + "HI", 42, 8 + len(body))
    return head + body + struct.pack(order + "H", len(entries)) + b"".join(entries) + bytes(4)


def packed_rows(rows, bits):
    """The first sample in the highest bits, and ones to fill each row's last byte."""
    texts = ("".join(f"{value:0{bits}b}" for value in row.ravel().tolist()) for row in rows)
    return b"".join(int(text + "1" * (-len(text) % 8), 2).to_bytes((len(text) + 7) // 8) for text in texts)


def old_lzw(plain):
    """As libtiff wrote it before TIFF 6.0."""
    codes, table, word = [(256, 9)], {}, plain[:1]

    def put(code):
        codes.append((code, (257 + len(table)).bit_length()))

    for at in range(1, len(plain) + 1):
        if at < len(plain) and word + plain[at : at + 1] in table:
            word += plain[at : at + 1]
            continue
        put(table.get(word, word[0]))
        table[word + (plain[at : at + 1] or b"end")], word = 258 + len(table), plain[at : at + 1]
        if len(table) == 3000:
            put(256)
            table.clear()
    put(257)
    text = "".join(f"{code:0{width}b}" for code, width in reversed(codes))
    return int(text, 2).to_bytes((len(text) + 7) // 8, "little")


def bmp_of_words(words, masks=()):
    """Of 16 or 32 bits, from the top down. Four masks make a longer header, with alpha."""
    height, width = words.shape
    rows = np.pad(words, ((0, 0), (0, width * words.itemsize % 4 // 2))).tobytes()
    start, head_size = 54 + 4 * len(masks), 56 if len(masks) == 4 else 40
    fields = start + len(rows), start, head_size, width, -height, 1, 8 * words.itemsize, 3 * bool(masks)
    return struct.pack(f"<2sI4xIIiiHHI20x{len(masks)}I", b"BM", *fields, *masks) + rows


def one_of_each():
    """Small files of every format, and TIFFs of many kinds."""
    volume, grey = slope((2, 5, 6), "i2"), {"photometric": "minisblack"}
    bands, tile = slope((5, 6, 5), "f4"), slope((16, 16), "u1").tobytes()
    return [
        npy_of(np.asfortranarray(bands)),
        fits_of(volume.view("u2"), bands[0]),
        nifti_of(volume),
        nifti_of(volume, 2, ">"),
        gzipped(nifti_of(volume)),
        dicom_of(volume, IMPLICIT),
        dicom_of(slope((2, 5, 6, 3), "u2"), BIG_ENDIAN, is_colour=True, is_planar=True),
        tifffile_of(slope((2, 2, 5, 6), "f4"), imagej=True),
        tifffile_of(volume, **grey, planarconfig="separate", compression="zlib", predictor=True, rowsperstrip=2),
        tifffile_of(bands, **grey, planarconfig="contig", bigtiff=True, ome=True),
        bare_tiff(20, 9, [b"", tile], {258: 8, 322: 16, 323: 16, 42113: b"7\0"}),
        bare_tiff(16, 16, [old_lzw(tile)], {258: 8, 259: 5}),
        bare_tiff(6, 5, [packed_rows(volume[0], 12)], {258: 12}),
        bmp_of_words(volume[0].view("u2"), (0xF800, 0x7E0, 0x1F)),
    ]
