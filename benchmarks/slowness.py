"""The sections of docs/quality.md on slow liquid crystal: overdrive, and pairs in time."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from designs import design, gray_ramp, preset_stage, through_rtl
from footage import CLIPS, HEIGHT, WIDTH
from photographs import photograph
from rows import Row, row

from tconkit.design.panel.response import frame_response, modelled_response
from tconkit.design.stages.overdrive.steps import Steps
from tconkit.sim.optics.figures import gray_error
from tconkit.sim.optics.measures import color_error
from tconkit.sim.optics.panels import modelled_lcd
from tconkit.sim.optics.viewer import Viewer
from tconkit.sim.rig import Rig

_STAGE = {"kind": "overdrive"}
_NOISE = 3
_ADVISED = np.array([0, 4, 8, 16, 32, 48, 64, 96, 128, 160, 192, 224, 255])


def overdrive() -> Iterator[Row]:
    """Every step of over 6 codes among the 256 grays is applied to the [modelled VA
    cell](response.md), starting from rest. A step has headroom if a drive of black or white can
    complete it in one frame. Its error is the light that is still missing at the frame's end, as a
    share of the step. The errors below are means over the steps with headroom, and the cut is the
    factor by which overdrive lowers them. Overshoot is the worst of all steps. In the last three
    rows, the table is solved from a file with that cell's response times among only a few levels,
    as a meter would give them. It is then judged on the cell itself, so these rows show what it
    costs to guess between the levels. The 13 levels are [those that the manual
    advises](response.md#a-measured-panel)."""
    even = np.rint(np.linspace(0, 255, 9))
    with tempfile.TemporaryDirectory() as folder:
        for case, fps, keys in (
            ("60 Hz", 60, {}),
            ("120 Hz", 120, {}),
            ("60 Hz, `knots = 17`", 60, {"knots": 17}),
            ("from 13 levels", 60, _metered(folder, _ADVISED, delays=True)),
            ("from 13 levels, no `delay`", 60, _metered(folder, _ADVISED, delays=False)),
            ("from 9 even levels", 60, _metered(folder, even, delays=True)),
        ):
            steps = Steps(frame_response(modelled_response(), fps), 255, 6)
            frames = [np.resize(grays, (82, 256, 3)) for grays in (steps.last, steps.wanted)]
            plan = design(_STAGE | keys, width=256, height=82, fps=fps)
            drives = through_rtl(plan, np.array(frames, np.uint16))[1].ravel()
            outcome = steps.outcome(drives[: len(steps.last)].astype(np.int64))
            has_goals = "response" not in keys
            yield row(case, "steps with headroom, %", 100 * outcome.headroom)
            yield row(case, "error, off, %", 100 * outcome.before)
            yield row(case, "error, on, %", 100 * outcome.after)
            yield row(
                case, "cut, times", outcome.before / outcome.after, "≥" if has_goals else "", 4
            )
            yield row(case, "steps cut 4 times or to a code, %", 100 * outcome.met)
            yield row(case, "overshoot, %", 100 * outcome.overshoot, "<" if has_goals else "", 5)


def _metered(folder: str, grays: np.ndarray, *, delays: bool) -> dict[str, Any]:
    """The key for a new file of the modelled cell's times among `grays`."""
    path = Path(folder, f"{len(grays)}-{delays}.csv")
    starts, ends = np.nonzero(grays[:, None] != grays)
    spans = [(0.1, 0.9), (0, 0.1)][: 1 + delays]
    times = (1e3 * modelled_response().times(grays / 255, *span)[starts, ends] for span in spans)
    columns, header = np.transpose([grays[starts], grays[ends], *times]), "from,to,ms"
    np.savetxt(
        path, columns, "%.3g", ",", header=header + (",delay" if delays else ""), comments=""
    )
    return {"response": str(path)}


def overdrive_on_clips() -> Iterator[Row]:
    """The default stage runs at 60 Hz on the [clips](#clips), and on a photograph that stands for
    30 frames, with and without noise of ±3 codes. A frame's error is the mean ΔE between the input
    at rest and the light from the front, over the frame's time from when each row is written. It is
    taken at every third pixel each way. The worst frames are cuts, where many steps have no
    headroom."""
    plan = design(_STAGE, width=WIDTH, height=HEIGHT)
    still = np.array([photograph("astronaut", plan.video)] * 30)
    noise = np.random.default_rng(0).integers(-_NOISE, _NOISE + 1, still.shape)
    stills = {"still": still, "still with noise": (still + noise).clip(0, 255).astype(np.uint16)}
    for case, frames in (
        {name: np.array([*clip()]) for name, clip in CLIPS.items()} | stills
    ).items():
        output = through_rtl(plan, frames)
        if case in stills:
            yield row(case, "subpixels changed", np.count_nonzero(output != frames), "=", 0)
            continue
        viewer = Viewer(modelled_lcd().views[0], plan.video, scan=0)
        wanted = viewer.at_rest(frames[:, ::3, ::3])
        off, on = (
            color_error(viewer.watch(shown[:, ::3, ::3]).frames(), wanted)
            for shown in (frames, output)
        )
        for name, before, after in (
            ("mean", off.mean, on.mean),
            ("worst frame", off.worst, on.worst),
        ):
            yield row(case, f"ΔE off, {name}", before)
            yield row(case, f"ΔE on, {name}", after, "<", before)


def pairs_in_time() -> Iterator[Row]:
    """A still ramp of all 256 grays goes through `layout = "frames"`, with the keys of the presets
    `lcd-120hz` and `lcd-90hz`. Each gray's light is its mean over the sequence, once the modelled
    VA cell has settled. Errors are from the light of the plain gray from the front. From the side,
    pairs in time gain far less than [pairs in space](#pair), because a slow panel's light swings
    much less than its codes do. In the last row, the table is solved as if the panel followed its
    codes at once."""
    ramp = gray_ramp(8)
    keys = preset_stage("lcd-120hz")
    for case, stage in (
        ("HL at 120 Hz", keys),
        ("HL at 90 Hz", preset_stage("lcd-90hz")),
        ("HHLL at 120 Hz", keys | {"sequence": "HHLL"}),
        ("HL at 120 Hz, no `response`", {k: v for k, v in keys.items() if k != "response"}),
    ):
        plan, count = design(stage, width=256, height=1), len(stage["sequence"])
        with Rig(plan, optimise=False) as rig:
            for _ in range(count + 1):
                rig.send(ramp)
            rig.run_until(shown=count)
            cycle = [rig.shown.popleft().frame for _ in range(count)]
        video = plan.stages[0].params.output
        front, side = (Viewer(view, video) for view in modelled_lcd().views)
        wanted, ahead = front.at_rest(ramp), front.settled(cycle)
        error = max(
            np.abs(gray_error(*pair)).max() for pair in zip(wanted[0].T, ahead[0].T, strict=True)
        )
        has_goals = "response" in stage
        yield row(case, "worst front error, codes", error, "≤" if has_goals else "", 1)
        yield row(case, "mean front ΔE", color_error(ahead, wanted).mean)
        # Grays that are too dark from the front are darker from the side too, which is no gain.
        if has_goals:
            off = color_error(side.at_rest(ramp), wanted).mean
            yield row(case, "mean side ΔE, off", off)
            yield row(
                case, "mean side ΔE, on", color_error(side.settled(cycle), wanted).mean, "<", off
            )
