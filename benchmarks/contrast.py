"""What `stretch` gains, what it does to hues, and whether it pumps."""

from collections.abc import Iterator, Sequence

import numpy as np
from designs import design, gray_ramp, preset_stage, shown
from photographs import CREDITS, photograph
from rows import Row, row

from tconkit.design.format import Codes, Format
from tconkit.sim.media.pictures import to_codes
from tconkit.sim.optics.figures import contrast, luma
from tconkit.sim.optics.measures import hue_error
from tconkit.sim.optics.panels import modelled_lcd
from tconkit.sim.optics.viewer import Viewer
from tconkit.sim.rig import Rig

_VIDEO = Format(128, 66)
_BOXES = {"letterbox": np.s_[8:58, :], "pillarbox": np.s_[:, 16:112]}


def stretch() -> Iterator[Row]:
    """Pictures have 128 × 66 pixels. Contrast is the standard deviation of luma, and its gain is
    measured within any bars. These take a quarter of the frame, at gray 16 with noise of ±2. Hues
    are those that the viewer gets from the front of the modelled VA panel. The dull photograph is
    squeezed into codes 88 to 168.

    In the fade, a photograph goes to black and back, with its white changing by one code a frame.
    Two of its lines hold a still ramp of all grays, which shows what each frame's curve does to
    black, white and every gray. The picture counts as pumping if its mean luma moves against the
    fade by more than half a code, or if a still gray moves by more than 1 % in a frame."""
    columns = {"format 1's defaults": {"kind": "stretch"}, "`lcd` preset": preset_stage("lcd")}
    for (column, keys), has_goals in zip(columns.items(), (False, True), strict=True):
        with Rig(design(keys, width=_VIDEO.width, height=_VIDEO.height), optimise=True) as rig:
            for case, value, relation, goal in (*_gains(rig), *_hues(rig), *_fade(rig)):
                yield row(case, column, value, relation if has_goals else "", goal)


_Figure = tuple[str, float, str, float]


def _after_reset(rig: Rig, frames: Sequence[np.ndarray]) -> Codes:
    """What is shown for `frames`. One more goes ahead, since the first passes unchanged."""
    rig.reset()
    return np.array([shown(rig, np.rint(f).astype(np.uint16)) for f in (frames[0], *frames)])[1:]


def _gains(rig: Rig) -> Iterator[_Figure]:
    def gain(frame: np.ndarray, within: tuple[slice, ...] = ()) -> float:
        return contrast(_after_reset(rig, [frame])[0][within], 255) / contrast(frame[within], 255)

    dull = np.rint(88 + photograph("astronaut", _VIDEO) * (80 / 255))
    yield "dull photograph: contrast gained, times", gain(dull), ">", 1
    for name in ("coffee", "chelsea"):
        film = photograph(name, _VIDEO)
        bare = gain(film)
        yield f"{name}: contrast gained, times", bare, ">", 1
        for box, within in _BOXES.items():
            frame = np.random.default_rng(0).integers(14, 19, film.shape)
            height, width, _ = frame[within].shape
            frame[within] = to_codes(film.astype(np.uint8), Format(width, height))
            yield f"{name} in a {box}", gain(frame, within), "≥", bare - 0.01


def _hues(rig: Rig) -> Iterator[_Figure]:
    viewer = Viewer(modelled_lcd().views[0], _VIDEO)
    errors = [
        hue_error(viewer.at_rest(_after_reset(rig, [picture])[0]), viewer.at_rest(picture))
        for picture in (photograph(name, _VIDEO) for name in CREDITS)
    ]
    yield "worst photograph: mean turn of hue, degrees", max(e.mean for e in errors), "≤", 3
    yield "the same, 99th percentile", max(e.peak for e in errors), "", 0


def _fade(rig: Rig) -> Iterator[_Figure]:
    picture, ramp = photograph("astronaut", _VIDEO)[2:], gray_ramp(8).reshape(2, 128, 3)
    levels = np.abs(np.arange(-255, 256))
    frames = [np.vstack([ramp, picture * (level / 255)]) for level in levels]
    output = _after_reset(rig, frames).astype(np.int16)
    ramps, pictures = output[:, :2].reshape(-1, 256, 3), output[:, 2:]
    against = (-np.diff(luma(pictures).mean(axis=(1, 2))) * np.diff(levels)).max()
    yield "slow fade: black", ramps[:, 0].max(), "=", 0
    yield "slow fade: white", ramps[:, -1].min(), "=", 255
    yield "slow fade: move against it, codes", max(against, 0), "≤", 0.5
    yield "slow fade: step of a still gray, codes", np.abs(np.diff(ramps, axis=0)).max(), "≤", 2.55
