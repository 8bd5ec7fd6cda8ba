"""How pairs in time change phase, for a panel that inverts by itself, without a flash."""

import math
from dataclasses import dataclass

import numpy as np

from ...files.sheet import Floats
from ...format import Codes
from ...panel.response import Response, frame_response

MOST_FLASH = 0.08
"""The share by which a slip may move a flat gray's light, over any `GLANCE`."""
GLANCE = 1 / 60

# The fewest rows in a group that keep the modelled cell within MOST_FLASH at 120 Hz.
_ROWS_BRIDGED_AND_OPPOSED, _ROWS_BRIDGED, _ROWS = 2, 16, 32
# At lower rates, opposed columns need the larger group too. At 90 Hz, two rows would leave 8.4 %.
_LEAST_FPS_FOR_TWO_ROWS = 120
_SETTLING_SECONDS = 0.2
_JUDGED_GRAYS = 32
_MOMENTS = 8


@dataclass(frozen=True)
class Slips:
    """Every `frames` frames, the sequence moves one frame ahead, or back again.

    rows: each group of so many rows slips one row a frame, from the top. The first does so
        `rows // 2` frames early, so that the slip is centred on its time.
    is_bridged: a row shows its plain gray in the frame in which it slips. The third and fourth
        of every four slips then go through a group from the bottom, which puts that frame on the
        other polarity.
    """

    frames: int
    rows: int
    is_bridged: bool


def plan_slips(
    runs: int, length: int, fps: float, *, is_opposed: bool, is_slow: bool, is_timed: bool
) -> Slips:
    """Slips every so many `runs` of `length` frames, at `fps` frames a second.

    is_opposed: neighbouring columns are at different places in the sequence.
    is_slow: the design gives the panel a response.
    is_timed: the table is meant for that response.
    """
    frames = runs * length
    # The plain gray has the light of its pair only if the table suits the panel.
    is_bridged = is_timed and length == 2
    rows = _ROWS
    if is_bridged:
        two_suffice = is_opposed and fps >= _LEAST_FPS_FOR_TWO_ROWS
        rows = _ROWS_BRIDGED_AND_OPPOSED if two_suffice else _ROWS_BRIDGED
    elif is_opposed and not is_slow and runs == 1:
        # No group saves a slow panel from a slip in every run. On a panel that follows at once,
        # opposed columns hide it altogether.
        rows = 1
    return Slips(frames, min(rows, frames), is_bridged)


def worst_flash(
    slips: Slips, cycles: Codes, front: Floats, response: Response, fps: float
) -> float:
    """The largest share by which a slip moves a flat gray's light, if by more than a code.

    `cycles` holds the codes that are shown, by [step of the sequence, column, gray], and `front`
    each gray's light. What ripple there is between slips does not count.
    """
    length, top = len(cycles), len(front) - 1
    grays = np.unique(np.linspace(1, top, _JUDGED_GRAYS).astype(np.intp))
    settling = length * max(math.ceil(_SETTLING_SECONDS * fps / length), 2)
    # The cell settles in either phase, and then meets every slip that falls in as long again.
    frame, back, row = np.ogrid[: 2 * settling + slips.rows, :2, : slips.rows]
    since = frame - settling - row
    begun = np.maximum(since // slips.frames + 1, 0)
    codes = cycles[..., grays][(frame + (begun + back) % 2) % length]
    if slips.is_bridged:
        is_slipping = (begun > 0) & (since % slips.frames == 0)
        codes = np.where(is_slipping[..., None, None], grays, codes)

    one_frame, light = frame_response(response, fps), list[Floats]()
    state = np.broadcast_to(grays / top, codes[0].shape)
    # The response's own moments are uneven, so each of some even ones takes the nearest.
    nearest = abs((np.arange(_MOMENTS)[:, None] + 0.5) / _MOMENTS - one_frame.moments).argmin(1)
    for drive in codes / top:
        path, state = one_frame.path(state, drive), one_frame.end(state, drive)
        light.extend(np.interp(path * top, np.arange(top + 1), front).mean(axis=(2, 3))[nearest])
    span = max(round(GLANCE * fps * _MOMENTS), 1)
    sums = np.cumsum(light, axis=0)
    glances = (sums[span:] - sums[:-span]) / span
    first = settling * _MOMENTS - span
    usual, after = glances[first - length * _MOMENTS : first], glances[first:]
    moved = np.maximum(after.max(0) - usual.max(0), usual.min(0) - after.min(0))
    shows = moved > np.diff(front)[grays - 1]
    return float((moved[shows] / usual.mean(0)[shows]).max(initial=0))
