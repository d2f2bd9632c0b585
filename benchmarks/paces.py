"""Fits each candidate's `Pace`, by which `auto` estimates time, to what decoding a folder of PNGs takes.

Run it with IFLOW_SIMD=avx2 after a model's speed has changed, and copy the figures to codec/auto/candidates.py.
"""

import argparse
from itertools import combinations
from pathlib import Path

import numpy as np
from contenders import Array, contender, read_array

import iflowcli
from iflowcli.codec.auto.candidates import CANDIDATES, STRONGER, Candidate, Pace
from iflowcli.codec.auto.scene import Scene
from iflowcli.codec.reduction import reduction_of
from iflowcli.codec.settings import Settings
from iflowcli.container.format import read_record


def terms_and_time(candidate: Candidate, array: Array) -> list[float]:
    """What each field of a pace is multiplied by, and then the nanoseconds taken."""
    data = iflowcli.encode(array, threads=1, model=candidate.name)
    record = read_record(data)
    scene = Scene(np.atleast_3d(array), reduction_of(record.header, record.layout, None), Settings(), animated=False)
    units = (Pace(*row) for row in np.identity(len(Pace._fields), int).tolist())
    return [*(unit.nanoseconds(scene, len(data)) for unit in units), 1e9 * contender("iflow").decode(data)[1]]


def fit(rows: Array) -> tuple[Pace, float]:
    """By least squares of the relative error, with no figure negative; and that error's root mean square."""
    shares, fits = rows[:, :-1] / rows[:, -1:], []
    fields = range(shares.shape[1])
    for used in (list(some) for count in fields for some in combinations(fields, count + 1)):
        pace = np.zeros(len(fields))
        pace[used] = np.linalg.lstsq(shares[:, used], np.ones(len(rows)))[0].clip(min=0)
        fits.append((Pace(*map(round, pace)), float(np.sqrt(np.mean((shares @ pace - 1) ** 2)))))
    return min(fits, key=lambda one: one[1])


def main() -> None:
    candidates = {candidate.name: candidate for candidate in (*CANDIDATES, *STRONGER.values())}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--models", nargs="+", choices=candidates, default=list(candidates))
    parser.add_argument("--every", type=int, default=1, help="take every Nth file")
    options = parser.parse_args()
    arrays = [read_array(path) for path in sorted(options.folder.rglob("*.png"))[:: options.every]]
    arrays = [array for array in arrays if array.dtype == np.uint8 and min(array.shape[:2]) >= 200]
    for name in options.models:
        pace, error = fit(np.array([terms_and_time(candidates[name], array) for array in arrays]))
        print(f"{name}: {pace}, within {error:.0%}; it has {candidates[name].pace}")


if __name__ == "__main__":
    main()
