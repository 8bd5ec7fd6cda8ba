"""Shares of long lists of checks, which take turns with the commit."""

import zlib
from collections import defaultdict
from pathlib import Path

from . import FOLDERS

ROOT = Path(__file__).resolve().parents[2]
# A test with this many slow cases is a sweep. So are all the tests marked `long` together.
SWEEP_CASES = 3


def turn():
    """A number that changes with each commit to the source or the tests, and needs no history."""
    files = (file for name in (*FOLDERS, "tests") for file in sorted((ROOT / name).rglob("*.py")))
    return zlib.crc32(b"".join(file.read_bytes() for file in files))


def left_for_other_turns(items, turns, turn):
    """Those of pytest's `items` that wait, if the slow cases of each sweep take `turns` turns."""
    cases = defaultdict(list)
    for item in items:
        if item.get_closest_marker("slow") and not item.get_closest_marker("every_case"):
            test = "long" if item.get_closest_marker("long") else item.nodeid.partition("[")[0]
            cases[test].append(item)
    waiting = []
    for sweep in (sweep for sweep in cases.values() if len(sweep) >= SWEEP_CASES):
        # Shuffled, or a share could have just one value of the parameter that changes fastest.
        sweep.sort(key=lambda item: zlib.crc32(item.nodeid.partition("[")[2].encode()))
        shares = min(turns, len(sweep))
        waiting += [item for place, item in enumerate(sweep) if place % shares != turn % shares]
    return waiting
