"""What today's encoder writes for the golden PNGs. It promises nothing to users: it only lets the tests show that
every machine, variant, back end and thread count writes the same bytes.

Run `python tests/support/encoder_pins.py` when the encoder's choices change on purpose.
"""

import hashlib
import json
import os

from make_golden import GOLDEN, golden_options

import iflowcli

PINS = GOLDEN.parent / "released" / "encoder_pins.json"
CASES = golden_options()


def pin(name, **options):
    """The size and a digest of one case's output. The working directory must be GOLDEN."""
    data = iflowcli.compress_png((GOLDEN / f"{name}.png").read_bytes(), **CASES[name], **options)
    return f"{len(data)} {hashlib.sha256(data).hexdigest()[:16]}"


if __name__ == "__main__":
    os.chdir(GOLDEN)
    PINS.write_text(json.dumps({name: pin(name) for name in CASES}, indent=0) + "\n")
