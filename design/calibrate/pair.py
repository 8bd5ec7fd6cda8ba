"""Front and side ramps to the `pair` table."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..files.measurements import read_views
from ..files.sheet import Floats
from ..format import CHANNELS
from ..panel.curves import invert
from ..stages.pair.smooth import SIDE_STEP, largest_step
from ..stages.pair.solver import Solver, fit_panel, solve_pairs
from .result import (
    GRAY,
    RED,
    Calibration,
    Chart,
    Series,
    channel_styles,
    rms,
    still_off,
    table_bits,
)

_MEMBER_NAMES = {2: ("low", "high"), 3: ("low", "mid", "high"), 4: ("low", "mid1", "mid2", "high")}
# A side step shows as a contour if it exceeds the panel's own by this much of white.
_CONTOUR = 0.008
# A side gap is far off if it stays above this much of white, and above this share of what it was.
_FAR_OFF, _HARDLY_LESS = 0.02, 0.9


def calibrate_pair(
    path: Path,
    bits: int | None = None,
    weights: Sequence[float] = (1, 1),
    max_spread: int | None = None,
    sides: Sequence[str] = (),
    smooth: bool = True,
    solver: Solver = "color",
) -> Calibration:
    """The table for the panel in `path`, with one member for each of `weights`, lowest first."""
    ramps = read_views(path, bits or 8, sides, wary=True)
    bits = table_bits(bits, ramps.bits)
    curves, count = fit_panel(ramps, bits), len(ramps.channels)
    table = solve_pairs(curves, weights, max_spread, smooth, solver=solver)[:count]
    front, side = curves.front[:count], curves.side[:, :count]
    shares, channel = np.array(weights) / sum(weights), np.arange(count)[:, None, None]
    front_after, side_after = shares @ front[channel, table], shares @ side[:, channel, table]
    grays = np.arange(1 << bits)
    # Where the front curve is flat, the right light belongs to several grays.
    drift = np.array([invert(f, a) - invert(f, f) for f, a in zip(front, front_after, strict=True)])

    figures = {}
    for angle, (before, after) in enumerate(zip(side - front, side_after - front, strict=True), 1):
        gain = f", down {100 * (1 - rms(after) / rms(before)):.1f} %" if rms(before) else ""
        name = "side gap" if len(side) == 1 else f"side gap, angle {angle}"
        figures[name] = f"{rms(before):.4f} RMS before, {rms(after):.4f} after{gain}"
    figures["front error"] = f"{np.abs(drift).max():.2f} codes at worst"
    figures["side inversions"] = str((np.diff(side_after) < -1e-12).sum())
    figures["side contour"] = _contour(front, side, side_after)
    figures["largest step of a member"] = f"{largest_step(table)[0]} codes"
    figures["widest spread"] = f"{np.ptp(table, axis=1).max()} codes"

    warnings = list(ramps.warnings)
    if (gap := rms(side_after - front)) > max(_FAR_OFF, _HARDLY_LESS * rms(side - front)):
        fix = "or raise --max-spread or --members"
        warnings.append(still_off(f"{100 * gap:.1f} % of white off from the side", fix))

    columns = {"gray": grays}
    views, members, errors = [], [], []
    for index, (prefix, hue) in enumerate(channel_styles(count)):
        for name, codes in zip(_MEMBER_NAMES[len(weights)], table[index], strict=True):
            columns[f"{CHANNELS[index]}_{name}" if count == 3 else name] = codes
            members.append(Series(f"{prefix}members", grays, codes, hue))
        views.append(Series("front", grays, front[index], GRAY))
        for before, after in zip(side[:, index], side_after[:, index], strict=True):
            before_hue = hue if count == 3 else RED
            views.append(Series(f"{prefix}side, before", grays, before, before_hue, "dashed"))
            views.append(Series(f"{prefix}side, after", grays, after, hue))
        errors.append(Series(f"{prefix}error", grays, drift[index], hue))
    keys = ["[[stage]]", 'kind = "pair"', "table = {}"]
    if len(set(weights)) > 1:
        keys += [
            'layout = "columns"  # or "rows"; for "frames", a sequence replaces the weights',
            f"weights = [{', '.join(f'{weight:g}' for weight in reversed(weights))}]",
        ]
    return Calibration(
        content=columns,
        figures=figures,
        keys=keys,
        charts=[
            Chart("Light from the front and the side", "gray", "light, black to white", views),
            Chart("Table", "gray", "member's code", members),
            Chart("Front error", "gray", "codes", errors),
        ],
        warnings=warnings,
    )


def _contour(front: Floats, side: Floats, side_after: Floats) -> str:
    """The step in side light that most exceeds the panel's own steps at that gray."""
    steps = np.diff(side_after)
    excess = steps - np.maximum(np.diff(side), np.diff(front))
    worst = np.unravel_index(np.argmax(excess), excess.shape)
    if excess[worst] <= max(_CONTOUR, SIDE_STEP / steps.shape[-1] + 1e-9):
        return "none"
    return (
        f"{100 * steps[worst]:.1f} % of white from gray {worst[-1]} to {worst[-1] + 1}; "
        "leave --no-smooth out to be rid of it"
    )
