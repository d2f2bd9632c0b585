"""Overviews that only pick pixels cost next to nothing, and any others still come back."""

import io

import numpy as np
import pytest
import tifffile
from found_arrays import assert_same
from measurement_files import patterns

import iflowcli


def nearest(page, times=1):
    """As GDAL has it."""
    rows, columns = ((0.5 + np.arange(m := -(-n >> times)) * (n / m)).astype(int) for n in page.shape[:2])
    return page[rows][:, columns]


def compressed(folder, page, overviews):
    with tifffile.TiffWriter(file := io.BytesIO()) as writer:
        for number, array in enumerate((page, *overviews)):
            planar = "contig" if array.ndim == 3 else None
            writer.write(array, photometric="minisblack", planarconfig=planar, subfiletype=int(number > 0))
    (path := folder / f"{len(overviews)}.tif").write_bytes(file.getvalue())
    data = iflowcli.compress_file(path, verify=True, fast=True).output.read_bytes()
    assert_same(iflowcli.decode(data), page)
    return len(data)


WAYS = {
    "each from the one before": lambda page: [nearest(page), nearest(nearest(page))],
    "each from the page": lambda page: [nearest(page, 2), nearest(page)],
    "every nth": lambda page: [page[::2, ::2], page[::3, ::3]],
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(("bands", "sample_type"), [((), "f4"), ((3,), "u1"), ((5,), "i2")])
def test_thinned_overviews_are_not_coded(way, bands, sample_type, folder):
    page = patterns((61, 75, *bands), sample_type)
    assert compressed(folder, page, WAYS[way](page)) < compressed(folder, page, []) + 400


def test_an_overview_that_differs_in_one_sample_is_coded(folder):
    overview = nearest(page := patterns((61, 75), "i2"))
    overview[-1, -1] ^= 1
    assert compressed(folder, page, [overview]) > page.nbytes + overview.nbytes
