"""Before --rm removes anything, the build must decode what a release wrote."""

import shutil
from pathlib import Path

import pytest
from commands import names
from images import icon
from pngs import make_png

import iflowcli
from iflowcli.archive import known_answer
from iflowcli.archive.streams import split_records
from iflowcli.archive.unpack import open_record
from iflowcli.codec.settings import Settings
from iflowcli.codec.shares import pixels_by_model
from iflowcli.models import registry
from iflowcli.models.graphics.model import GraphicsModel, export_graphics

PNG = make_png(icon())


@pytest.fixture(autouse=True)
def a_new_process():
    known_answer._gives_known_answer.cache_clear()
    yield
    known_answer._gives_known_answer.cache_clear()


@pytest.fixture
def asked(monkeypatch):
    """The models whose answers are read."""
    log, path_of = [], known_answer.answer_path
    monkeypatch.setattr(known_answer, "answer_path", lambda name: log.append(name) or path_of(name))
    return log


@pytest.fixture
def other_arithmetic(monkeypatch):
    """A build that agrees with itself, and with no other."""

    def shifted(method):
        def run(model, *arguments):
            kept = model.prior
            model.prior = kept.copy()
            model.prior["direct"] ^= 1
            try:
                return method(model, *arguments)
            finally:
                model.prior = kept

        return run

    for name in ("encode", "decode"):
        monkeypatch.setattr(GraphicsModel, name, shifted(getattr(GraphicsModel, name)))


@pytest.mark.parametrize("name", registry.SHIPPED)
def test_every_shipped_model_has_a_known_answer_and_gives_it(name, asked):
    records = [open_record(data) for data in split_records(known_answer.answer_path(name).read_bytes())]
    assert all(pixels_by_model(record).get(name) for record in records)
    known_answer.check_known_answers(records[0], Settings(threads=1))
    assert asked.count(name) == 2  # by this test, and on behalf of a file that uses the model


def test_the_blocks_model_answers_for_files_and_for_pixels():
    records = [open_record(data) for data in split_records(known_answer.answer_path("blocks").read_bytes())]
    assert {bool(record.jpegs) for record in records} == {True, False}


@pytest.mark.parametrize("earlier_run", [False, True])
@pytest.mark.parametrize("model", ["graphics", "mine.safetensors"])
def test_a_build_that_only_agrees_with_itself_removes_nothing(folder, other_arithmetic, model, earlier_run):
    shipped = registry.shipped("graphics")
    Path("mine.safetensors").write_bytes(export_graphics("mine", shipped.network, shipped.prior))
    Path("a.png").write_bytes(PNG)
    iflowcli.compress_file("a.png", "a.ifl" if earlier_run else "b.ifl", model=model, verify=True)
    before = names(folder)
    with pytest.raises(iflowcli.VerifyError, match="computes the model graphics wrongly"):
        iflowcli.compress_file("a.png", model=model, remove=True)
    assert names(folder) == before


def test_only_the_models_in_use_are_asked_and_only_once(folder, asked):
    Path("a.png").write_bytes(PNG)
    shutil.copy("a.png", "b.png")
    iflowcli.compress_files(".", fast=True, verify=True, output_dir="kept")
    assert asked == []
    iflowcli.compress_files(["a.png", "b.png"], model="fast", remove=True)
    assert asked == ["fast"] and not list(folder.glob("*.png"))


def test_an_install_without_its_answers_removes_nothing(folder, monkeypatch):
    monkeypatch.setattr(known_answer, "answer_path", lambda name: folder / "absent.ifl")
    Path("a.png").write_bytes(PNG)
    with pytest.raises(iflowcli.VerifyError, match=r"absent\.ifl is needed"):
        iflowcli.compress_file("a.png", remove=True)
    assert names(folder) == ["a.png"]
