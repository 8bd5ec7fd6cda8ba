"""What the presets must do on a desktop, on the model."""

import tomllib

import numpy as np
import pytest

from support import flat, plan_of
from tconkit.design.presets import preset_text
from tconkit.model.pipeline import PipelineModel
from tconkit.sim.optics.panels import modelled_lcd
from tconkit.sim.optics.viewer import Viewer

pytestmark = pytest.mark.parametrize("preset", ["backlight", "local-dimming"])


def plan_for(preset, width=64, height=36, **video):
    document = tomllib.loads(preset_text(preset))
    return plan_of(
        *document["stage"], format=document["format"], width=width, height=height, **video
    )


def run(plan, frames):
    """For each frame: the light that the viewer gets from green at rest, and the mean duty."""
    viewer = Viewer(modelled_lcd().views[0], plan.video)
    block = PipelineModel(plan).blocks["backlight"]
    seen = [
        (viewer.at_rest(block.process(frame), block.duties)[..., 1], block.duties.mean())
        for frame in frames
    ]
    return map(np.array, zip(*seen, strict=True))


def test_light_rises_at_once_for_a_white_page_and_falls_late_and_slowly(preset):
    plan = plan_for(preset)
    dark, page = flat(plan, 30), flat(plan, 255)
    light, duties = run(plan, [dark] * 100 + [page] * 4 + [dark] * 140)
    assert duties[100] < 0.11
    # The cells take three frames to let go of the dark page.
    np.testing.assert_allclose(light[103], 1, atol=1e-5)
    assert (duties[103:137] == 1).all()
    assert np.diff(duties).min() >= -0.03
    assert duties[-1] < 0.11


@pytest.mark.parametrize(("ground", "kept"), [(0, 0.999), (40, 0.999), (95, 0.74), (128, 0.74)])
def test_sparse_text_and_a_lone_dot_keep_their_light(preset, ground, kept):
    """Zones lose light to their dark neighbours, so small things cannot have all of theirs."""
    plan = plan_for(preset, 320, 180)  # zones of 100 pixels, of which two may clip
    frame = flat(plan, ground)
    frame[33, 5:100:10] = frame[100, 200] = 255
    light, _ = run(plan, [frame] * 40)
    assert light[:, frame[..., 1] == 255].min() >= (kept if preset == "backlight" else 0.75)


@pytest.mark.slow_but("0-60-backlight", "0-60-local-dimming")
@pytest.mark.parametrize("fps", [60, 144])
@pytest.mark.parametrize("ground", [0, 128])
def test_a_blinking_cursor_moves_no_light(preset, ground, fps):
    plan = plan_for(preset, fps=fps)
    off = flat(plan, ground)
    off[3, :11] = 255  # one more pixel is over 0.5 %
    on = off.copy()
    on[3, 30] = 255
    light, duties = run(plan, [off] * 2 * fps + ([on] * (fps // 2) + [off] * (fps // 2)) * 3)
    # On black the text stays as it is, even when the cursor first comes. On gray, the lamp
    # then rises once, on its ramp, which takes no longer than 8 frames of 60 Hz.
    ramp = 8 * fps // 60
    text = light[2 * fps + (ramp if ground else -1) :, 3, :11]
    assert np.ptp(text, axis=0).max() < 0.02
    assert np.ptp(duties[2 * fps + (ramp if ground else 1) :]) == 0


@pytest.mark.parametrize("side", [2, 12])
def test_a_moving_white_box_keeps_its_light(preset, side):
    plan = plan_for(preset, 192, 108)
    frames = np.array([flat(plan, 0)] * 100)
    for number, frame in enumerate(frames):
        place = 3 * max(number - 70, 0)  # half a zone in each frame, each way
        frame[place : place + side, place : place + side] = 255
    light, _ = run(plan, frames)
    # The light is a frame late. At the box's front, nine lit zones then give 0.75 of it each way.
    assert light[frames[..., 1] == 255].min() >= (0.999 if preset == "backlight" else 0.75**2)
