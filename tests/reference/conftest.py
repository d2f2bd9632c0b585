"""Decoding a segment is slow, so workers that run these tests side by side share what they have decoded."""

import hashlib
import os

import numpy as np
import pytest

from reference import models, painting


@pytest.fixture(autouse=True)
def shared_levels(monkeypatch, tmp_path_factory):
    if "PYTEST_XDIST_WORKER" not in os.environ:
        return
    folder = tmp_path_factory.getbasetemp().parent  # new for each run, and common to its workers

    def decode_levels(name, task):
        if task.before is not None:
            return models.decode_levels(name, task)
        path = folder / f"{hashlib.sha256(repr((name, task)).encode()).hexdigest()}.npy"
        if not path.exists():
            draft = path.with_suffix(f".{os.getpid()}.npy")
            np.save(draft, models.decode_levels(name, task))
            draft.replace(path)
        return np.load(path)

    monkeypatch.setattr(painting, "decode_levels", decode_levels)
