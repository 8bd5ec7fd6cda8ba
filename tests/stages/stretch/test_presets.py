"""What the presets' `stretch` does to colours, as the viewer sees them from the front."""

import tomllib

import numpy as np
import pytest
from PIL import Image
from skimage import data

from support import plan_of, through_model
from tconkit.design.load import parse_design
from tconkit.design.presets import preset_summaries, preset_text
from tconkit.sim.optics.color import hue_errors
from tconkit.sim.optics.eye import softened
from tconkit.sim.optics.panels import modelled_lcd
from tconkit.sim.optics.viewer import Viewer

SKIN = [(115, 82, 68), (194, 150, 130), (224, 172, 105), (141, 85, 36), (255, 219, 172)]
FRONT = modelled_lcd().views[0]


def seen_and_wanted(picture, **stretch):
    """The light of a still picture through the `lcd` preset, and with no stage at all."""
    first, *others = tomllib.loads(preset_text("lcd"))["stage"]
    height, width, _ = picture.shape
    plan = plan_of(first | stretch, *others, width=width, height=height, format=2)
    shown = through_model(plan, [picture] * 5)[1:]
    seen = Viewer(FRONT, plan.stages[-1].params.output).settled(list(shown))
    return softened(seen), softened(Viewer(FRONT, plan.video).at_rest(picture))


@pytest.mark.parametrize("name", ["coffee", "astronaut", "chelsea", "rocket", "hubble_deep_field"])
def test_lcd_keeps_hues_within_three_degrees(name):
    picture = np.array(Image.fromarray(getattr(data, name)()).resize((160, 96)), np.uint16)
    picture[:16, :80] = np.repeat(SKIN, 16, axis=0)
    kept, turned = (seen_and_wanted(picture, **keys) for keys in ({}, {"color": "channel"}))

    def on_skin(lights):
        patches = (light[4:12, :80].reshape(8, 5, 16, 3)[:, :, 4:12] for light in lights)
        return hue_errors(*(patch.mean(axis=(0, 2)) for patch in patches)).max()

    assert hue_errors(*kept).mean() <= 3
    assert on_skin(kept) <= 3 < on_skin(turned)


def test_presets_keep_hue_and_skip_bars_wherever_they_have_room():
    stretches = {
        name: (stage.color, stage.skip_bars)
        for name in preset_summaries()
        for stage in parse_design(preset_text(name)).stages
        if stage.kind == "stretch"
    }
    assert stretches.pop("dvi-12bit") == ("channel", False)
    assert set(stretches.values()) == {("hue", True)}
    assert "monitor" not in stretches
