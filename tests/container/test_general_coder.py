import io
import lzma

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from iflowcli.archive.pack import store
from iflowcli.archive.peek import PEEK_BYTES, peek_format
from iflowcli.archive.unpack import open_record, unpack
from iflowcli.codec.settings import Settings
from iflowcli.container.wire import Reader, packed_tightly
from iflowcli.errors import CorruptError
from iflowcli.formats.table import TIFF
from iflowcli.native.general import decode_general, encode_general
from iflowcli.picture import Header

RNG = np.random.default_rng(5)
NOISE = RNG.bytes(40_000)
KINDS = {
    "xml": "".join(f'<Plane Z="{n % 40}" T="{n // 40}" X="{RNG.normal():.3f}"/>\n' for n in range(1500)).encode(),
    "offsets": np.cumsum(RNG.integers(7000, 7300, 12_000)).astype("<u4").tobytes(),
    "table": np.rec.fromarrays([np.arange(3000), RNG.normal(size=3000).astype(">f4")]).tobytes(),
    "zeros": bytes(3_000_000),
    "noise": NOISE,
    "noise again and again": NOISE + b"x" + 5 * NOISE,
    "directories": b"".join(NOISE[:700] + n.to_bytes(4) + NOISE[700:2000] for n in range(500)),
    "words": b"".join(NOISE[at : at + 40] for at in 40 * RNG.integers(200, size=2000)),
    "sparse": ((RNG.random(100_000) < 0.002) * RNG.integers(256, size=100_000)).astype("u1").tobytes(),
}


@pytest.mark.parametrize("kind", KINDS)
def test_long_metadata_packs_no_worse_than_with_xz(kind):
    field = packed_tightly(KINDS[kind])
    assert len(field) <= len(lzma.compress(KINDS[kind], preset=1))
    reader = Reader(field)
    reader.version = 3
    assert reader.packed() == KINDS[kind]


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 3), st.sampled_from([1, 7, 300, 1100, 5000]), st.integers(1, 3)), max_size=5))
def test_any_mix_of_noise_runs_and_repeats_comes_back(pieces):
    data = b"".join(
        (NOISE[start * 900 :][:length] if start else bytes(length)) * times for start, length, times in pieces
    )
    assert decode_general(encode_general(data), len(data)) == data


def test_a_short_stream_cannot_ask_for_much_time():
    counting = np.arange(30_000, dtype="<u8").tobytes()
    with pytest.raises(CorruptError):
        decode_general(encode_general(counting)[:40], len(counting))


def test_random_streams_decode_or_are_refused():
    outcomes = set()
    for start in range(300):
        try:
            outcomes.add(len(decode_general(NOISE[start : start + 40], 3)))
        except CorruptError:
            outcomes.add(None)
    assert None in outcomes and outcomes <= {None, 3}


@pytest.mark.parametrize("level", [1, 5])
def test_a_stored_file_shrinks_and_is_still_known_by_its_first_bytes(level):
    Image.new("L", (400, 400)).save(file := io.BytesIO(), "TIFF")
    data = b"".join(store(file.getvalue(), Header(400, 400, 1, 8), Settings(level=level)).pieces)
    assert len(data) < 400 and peek_format(data[:PEEK_BYTES]) == TIFF
    assert b"".join(unpack(open_record(data), Settings())) == file.getvalue()


def test_noise_is_stored_as_release_1_1_reads_it():
    record = open_record(b"".join(store(NOISE, Header(1, 1, 1, 8), Settings()).pieces))
    assert record.version == 2 and record.envelope == NOISE
