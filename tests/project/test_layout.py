"""Rules for the tree that no linter holds."""

import importlib
import inspect
import pkgutil
import re
import shutil
import subprocess
import sys

import pytest
from images import ROOT

import iflowcli
from iflowcli.native import _iflow

SOURCE = ROOT / "src" / "iflowcli"


def is_documented(value):
    """An override may leave it to its base. Dataclasses and named tuples make up a docstring, which does not count."""
    text = value.__doc__ if inspect.isclass(value) else inspect.getdoc(value)
    return bool(text) and not text.startswith(f"{getattr(value, '__name__', '')}(")


def undocumented():
    for found in pkgutil.walk_packages(iflowcli.__path__, "iflowcli."):
        if re.search(r"\._|native\.build", found.name):
            continue
        module = importlib.import_module(found.name)
        yield from [found.name] * (not module.__doc__)
        for name, value in vars(module).items():
            if name.startswith("_") or getattr(value, "__module__", None) != found.name or not callable(value):
                continue
            if getattr(value, "__name__", "") == name and not is_documented(value):
                yield f"{found.name}:{name}"
            for member, method in vars(value).items() if inspect.isclass(value) else ():
                written = isinstance(method, property) or getattr(method, "__name__", "") == member
                if written and not member.startswith("_") and not is_documented(getattr(value, member)):
                    yield f"{found.name}:{name}.{member}"


def test_every_public_name_has_a_docstring():
    assert list(undocumented()) == []


def test_only_models_ask_for_a_family():
    outside = [path for path in SOURCE.rglob("*.py") if SOURCE / "models" not in path.parents]
    assert [path.name for path in outside if re.search(r"\.family\b", path.read_text())] == []


def test_the_codec_knows_no_foreign_format():
    assert [path.name for path in (SOURCE / "codec").rglob("*.py") if re.search("(?i)png", path.read_text())] == []


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("nm"), reason="needs GNU nm")
def test_c_names_start_with_their_folder():
    prefixes = (
        "ubcs_",
        "buffer_",
        "PyInit_",
        "_",
        *(f"{path.name}_" for path in (ROOT / "csrc").rglob("*") if path.is_dir()),
    )
    listing = subprocess.check_output(["nm", "-gj", "--defined-only", _iflow.__file__], text=True).split()
    assert "photo_encode" in listing and [name for name in listing if not name.startswith(prefixes)] == []
