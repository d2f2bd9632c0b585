"""Compares the C library with the Python reader on many files: both must accept and agree, or both refuse.

python tools/compare_readers.py FOLDER_OF_IFL_FILES
python tools/compare_readers.py --reseal build/fuzz-c/corpus/reader
"""

import argparse
import contextlib
import sys
import zlib
from collections import Counter
from pathlib import Path
from unittest import mock

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests" / "support"))

from two_readers import Disagreement, compare

from iflowcli.archive.streams import split_records
from iflowcli.archive.unpack import decode_kit, open_record
from iflowcli.codec.settings import Settings
from iflowcli.container.record import Source
from iflowcli.errors import IflowError
from iflowcli.limits import MAX_PIXELS

FUZZED_PIXELS = 1 << 16
CRC_BYTES = 4


class AnyChecksum(int):
    """Matches whatever it is compared with, and keeps that."""

    def __ne__(self, other: object) -> bool:
        self.found = other
        return False


def sealed(start: bytes) -> bytes:
    """With a file crc after it."""
    return start + zlib.crc32(start).to_bytes(CRC_BYTES, "little")


def resealed_record(data: bytes) -> bytes:
    """With the file crc that fits, and if Python can decode it, the content crc too."""
    data = sealed(data[:-CRC_BYTES])
    with contextlib.suppress(IflowError):
        record = open_record(data, FUZZED_PIXELS)
        if record.source == Source.STORED:
            content_crc = zlib.crc32(record.envelope)
        else:
            with mock.patch.object(record, "checksum", AnyChecksum()) as checksum:
                decode_kit(record, Settings(threads=1, max_pixels=FUZZED_PIXELS))
            content_crc = checksum.found
        return sealed(data[: -2 * CRC_BYTES] + content_crc.to_bytes(CRC_BYTES, "little"))
    return data


def resealed(data: bytes) -> bytes:
    """The fuzzer's build ignores checksums, so its finds have wrong ones. What follows the last record is dropped."""
    records = []
    with contextlib.suppress(IflowError):
        records += (resealed_record(bytes(piece)) for piece in split_records(data))
    return b"".join(records)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("paths", nargs="+", type=Path, help="files, or folders of them at any depth")
    parser.add_argument("--reseal", action="store_true", help="take every file, and correct its checksums first")
    options = parser.parse_args()
    pattern = "*" if options.reseal else "*.ifl"
    files = [file for path in options.paths for file in (sorted(path.rglob(pattern)) if path.is_dir() else [path])]
    verdicts = Counter[str]()
    for file in files:
        data = file.read_bytes()
        try:
            verdict = compare(resealed(data), FUZZED_PIXELS) if options.reseal else compare(data, MAX_PIXELS)
        except Disagreement as disagreement:
            print(f"{file}: {disagreement}", flush=True)
            verdict = "they disagree"
        verdicts[verdict] += 1
    for verdict, count in verdicts.most_common():
        print(f"{count:6} {verdict}")
    return int(not files or "they disagree" in verdicts)


if __name__ == "__main__":
    sys.exit(main())
