"""Every model that runs in C fits the stack of musl's threads. An overflow kills the process, so a child takes it."""

import subprocess
import sys

import numpy as np
from images import as_jpeg, astronaut

CHILD = """
import sys, threading
from concurrent.futures import ThreadPoolExecutor
import numpy as np
import iflowcli

image = np.load(sys.argv[1])

def round_trip(model):
    return np.array_equal(iflowcli.decode(iflowcli.encode(image, model=model, threads=1), threads=1), image)

threading.stack_size(128 << 10)
with ThreadPoolExecutor(1) as thread:
    for model in sys.argv[2:]:
        print(model, thread.submit(round_trip, model).result(), flush=True)
"""
MODELS = ["photo", "best", "colours", "full", "lean", "sensor", "graphics", "fast", "jpeg", "blocks", "auto"]


def test_every_model_codes_each_way_on_a_thread_of_128_kib(tmp_path):
    # A former JPEG in colour, large enough that the search for its chroma's sampling runs.
    np.save(tmp_path / "image.npy", as_jpeg(astronaut()[60:188, 160:288], quality=75)[0])
    child = subprocess.run(
        [sys.executable, "-c", CHILD, tmp_path / "image.npy", *MODELS], capture_output=True, text=True
    )
    assert (child.returncode, child.stdout.splitlines()) == (0, [f"{model} True" for model in MODELS]), child.stderr
