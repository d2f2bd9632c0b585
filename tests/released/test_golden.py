"""Files that a release wrote. They never change, and must decode for ever on every variant and back end."""

import hashlib

import numpy as np
import pytest
from commands import iflow
from images import astronaut
from make_golden import GOLDEN, STREAM, STREAM_TRAILER, golden_options
from pngs import essence

import iflowcli
from iflowcli.archive.streams import split_records
from iflowcli.codec.shares import pixels_by_model
from iflowcli.container.format import read_record
from iflowcli.container.recast import Kind
from iflowcli.container.record import Groups, Source, Spacing
from iflowcli.models import registry
from iflowcli.native.library import supported_variants

OPTIONS = golden_options()
RASTERS = sorted(GOLDEN.glob("rasters/*.ifl"))
RELEASED_IDS = {
    "photo": "91aebd1f",
    "graphics": "56eff2e8",
    "best": "dde6a7ac",
    "flowpp32": "d01a276c",
    "flowpp64": "17ac5c29",
    "colours": "2ccc6516",
    "full": "a320fb2b",
    "best-full": "153c5b75",
    "fast": "d8cb4248",
    "jpeg": "82683a67",
    "blocks": "a72e79dd",
    "lean": "29c93b9a",
    "sensor": "dd49a09d",
    "flowpp": "503bb999",
}
ASTRONAUT_BYTES = {"auto": 299431, "best": 289612, "graphics": 314394}


def test_released_files_are_untouched():
    listed = [line.split() for line in (GOLDEN.parent / "released" / "golden.sha256").read_text().splitlines()]
    assert len(listed) > 1100
    assert [name for digest, name in listed if hashlib.sha256((GOLDEN / name).read_bytes()).hexdigest() != digest] == []


@pytest.mark.parametrize("way", [*supported_variants(), "torch"])
@pytest.mark.parametrize("name", OPTIONS)
def test_golden_file_decodes(name, way, monkeypatch):
    monkeypatch.chdir(GOLDEN)
    monkeypatch.setenv("IFLOW_SIMD", "" if way == "torch" else way)
    options = {"model": OPTIONS[name]["model"]} if "model" in OPTIONS[name] else {}
    restored = iflowcli.decompress_png(
        (GOLDEN / f"{name}.ifl").read_bytes(), backend="torch" if way == "torch" else "native", **options
    )
    assert essence(restored) == essence((GOLDEN / f"{name}.png").read_bytes())


@pytest.mark.parametrize("path", RASTERS, ids=lambda path: path.stem)
def test_golden_raster_comes_back(path, folder):
    result = iflowcli.decompress_file(path, "restored")
    assert "stored" not in result.pixels_by_model and result.output.read_bytes() == path.with_suffix("").read_bytes()


@pytest.mark.parametrize("path", sorted(GOLDEN.glob("recipes/*.ifl")), ids=lambda path: path.stem)
def test_golden_recipe_gives_its_file(path):
    digest = read_record(data := path.read_bytes()).original.digest
    assert len(digest) >= 4 and hashlib.sha256(iflowcli.decompress_png(data)).digest().startswith(digest)


def test_golden_stream():
    first, second, third = ((GOLDEN / name).read_bytes() for name in STREAM)
    joined = (GOLDEN / "stream" / "joined.ifl").read_bytes()
    assert iflow("decompress", data=joined).stdout == first + second + STREAM_TRAILER + third
    assert read_record(list(split_records(joined))[-1]).name == STREAM[2].encode()


def test_golden_array():
    assert np.array_equal(iflowcli.decode((GOLDEN / "array.ifl").read_bytes()), astronaut()[90:110, 190:220, 0])


@pytest.mark.parametrize("cause", ["truncated", "checksum", "samples", "version"])
def test_golden_refusals(cause):
    with pytest.raises(iflowcli.CorruptError, match=cause):
        iflowcli.decode((GOLDEN / "refused" / f"{cause}.ifl").read_bytes())


def test_golden_files_cover_every_model_and_every_part_of_the_format():
    areas = ("gif", "jpeg-files", "lean", "sensor", "strips", "parts", "numbers", "copies")
    paths = [
        *GOLDEN.glob("*.ifl"),
        *RASTERS,
        *(path for area in areas for path in GOLDEN.glob(f"branches/{area}/*.ifl")),
    ]
    records = [read_record(data) for path in paths for data in split_records(path.read_bytes())]
    segments = [segment for record in records for frame in record.frames for segment in frame.segments]
    assert {name for record in records for name in pixels_by_model(record)} == {
        *registry.SHIPPED,
        "published-style",
        "ivpf",
        "passes",
        "stored",
        "constant",
        "copy",
    }
    assert {record.source for record in records} == set(Source)
    assert {record.layout.colour.spacing for record in records} == set(Spacing)
    assert {segment.groups for segment in segments} == set(Groups)
    assert len({record.header[2:5] for record in records if record.source == Source.PNG}) == 15
    assert any(r.layout.grey for r in records) and any(r.layout.colours for r in records)
    assert {record.recast.kind for record in records if record.recast} == set(Kind)
    assert any(segment.uses_before for segment in segments)
    assert any(pixels_by_model(record).keys() == {"graphics", "photo"} for record in records)


def test_released_weights_are_unchanged():
    assert {name: registry.shipped(name).id.hex() for name in RELEASED_IDS} == RELEASED_IDS


@pytest.mark.parametrize("model", ["auto", "best", "graphics"])
def test_the_sample_does_not_grow(model):
    assert len(iflowcli.encode(astronaut(), model=model)) <= ASTRONAUT_BYTES[model]


def test_shipped_models_keep_their_numbers():
    assert list(registry.SHIPPED[: len(RELEASED_IDS)]) == list(RELEASED_IDS)
