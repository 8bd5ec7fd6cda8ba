"""Ways in which video can be broken."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..design.control.keys import VIDEO_FAULTS
from ..design.format import Codes
from .rig import Rig
from .words import Words


class Fault(NamedTuple):
    """`damage` edits a frame's rows; the guard makes `frames` frames of them, and sets `flags`."""

    damage: Callable[[Words, int, Words], Words]
    frames: int
    flags: set[str]


def _marked(rows: Words, index: int, mark: Words) -> Words:
    rows = rows.copy()
    rows[index] ^= mark
    return rows


# Each takes the rows, the beats in a line, and a row that has only the start marker set.
FAULTS = {
    "line too short": Fault(lambda rows, n, _: np.delete(rows, n + 1, 0), 1, {"short_line"}),
    "line too long": Fault(lambda rows, n, _: np.insert(rows, n, rows[1], 0), 1, {"long_line"}),
    "last line too long": Fault(
        lambda rows, n, _: np.insert(rows, -1, rows[1], 0), 1, {"long_line"}
    ),
    "frame too short": Fault(lambda rows, n, _: rows[:-n], 1, {"short_frame"}),
    "frame too long": Fault(lambda rows, n, _: np.vstack([rows, rows[-n:]]), 1, {"long_frame"}),
    "frame nearly twice as long": Fault(
        lambda rows, n, _: np.vstack([rows, rows[1:]]), 1, {"long_frame"}
    ),
    "no start marker": Fault(lambda rows, n, sof: _marked(rows, 0, sof), 0, {"missing_start"}),
    "doubled start marker": Fault(
        lambda rows, n, sof: _marked(rows, 1, sof), 2, {"short_frame", "short_line"}
    ),
    "start in mid-frame": Fault(lambda rows, n, sof: _marked(rows, 2 * n, sof), 2, {"short_frame"}),
    "no marker at all": Fault(
        lambda rows, n, _: np.repeat(rows[1:2], len(rows), 0), 0, {"missing_start"}
    ),
}


def broken_rows(rig: Rig, fault: str, frame: Codes) -> Words:
    sof = rig.source.encode(np.zeros_like(frame))[0]
    return FAULTS[fault].damage(rig.source.encode(frame), rig.plan.video.line_beats, sof)


def raised_flags(rig: Rig) -> set[str]:
    return {flag for flag in VIDEO_FAULTS if rig.read(f"control.{flag}")}
