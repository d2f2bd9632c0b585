"""Putting a golden file through all that restoring does."""

from goldens import GOLDEN

import iflowcli
from iflowcli.archive.streams import split_records
from iflowcli.archive.unpack import open_record, unpack
from iflowcli.codec.settings import Settings
from iflowcli.container.record import Source

_OWN_MODELS = {
    "flowpp-ivpf": "ivpf.safetensors",
    "flowpp-passes": "passes.safetensors",
    "flowpp-published-style": "published-style.safetensors",
}


def restored(path):
    """The bytes that the file restores to. Every checksum in it has been checked by then."""
    own = _OWN_MODELS.get(path.stem)
    settings = Settings(threads=1, model=own and str(GOLDEN / own))
    records = [open_record(data) for data in split_records(path.read_bytes())]
    if records[0].source == Source.ARRAY and records[0].place:
        return iflowcli.decode(path.read_bytes(), 1).tobytes()
    return b"".join(bytes(piece) for record in records for piece in unpack(record, settings))
