"""Zones whose light spreads: judged by the viewer, worked by hand, and on the RTL."""

import importlib
from pathlib import Path

import numpy as np
import pytest

from support import assert_matches, flat, plan_of, random_frames, rig_of, set_both
from tconkit.design.errors import InputError
from tconkit.model.pipeline import PipelineModel
from tconkit.sim.optics.lamps import Spread


@pytest.fixture
def zones(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[3] / "benchmarks")
    return importlib.import_module("zones")


def spreading(width, height, lanes=1, **keys):
    stage = {"kind": "backlight", "light_spread": 0.8, "slew": 1, **keys}
    return plan_of(stage, width=width, height=height, pixels_per_clock=lanes)


def settled(plan, frame):
    block = PipelineModel(plan).blocks["backlight"]
    block.process(frame)
    return block.process(frame), block


@pytest.mark.parametrize(
    ("grid", "sigma"),
    [([32, 18], 0.8), ([48, 24], 0.8), ([16, 9], 0.5), ([32, 18], 1.1), ([32, 18], None)],
)
def test_a_white_box_keeps_its_light_and_has_no_halo(zones, grid, sigma, tmp_path):
    path = tmp_path / "zone.csv"
    true = Spread.gaussian(sigma) if sigma else zones.write_long_tail(path)
    plan = zones.plan_for(zones=grid, light_spread=sigma or str(path))
    least, most, kept = zones.box_figures(plan, true)
    assert 0.9 <= least <= most <= 1.1
    assert kept >= 0.75


def test_photographs_look_the_same_at_less_power_than_with_a_blend(zones):
    true, names = Spread.gaussian(0.8), ["coffee", "astronaut"]
    error, power = zones.photograph_figures(zones.plan_for(), true, names)
    blend = zones.photograph_figures(zones.plan_for(light_spread=False), true, names)
    assert error < 1 < blend[0]
    assert power < 0.95 * blend[1]


@pytest.mark.parametrize("grid", [[2, 1], [1, 3], [7, 5], [48, 24]], ids=str)
@pytest.mark.parametrize("sigma", [0.4, 0.8, 3])
def test_a_flat_gray_gets_its_need_up_to_the_edges(grid, sigma):
    plan = spreading(96, 48, zones=grid, light_spread=sigma)
    codes, block = settled(plan, flat(plan, 131))  # 1023 × (131 / 255) ** 2.2 = 236.3
    assert (np.rint(1023 * block.duties) == 237).all()
    assert (np.rint(1023 * block.light) == 237).all()
    assert (codes == 255).all()


@pytest.mark.parametrize(("spread", "duties"), [(True, [1, 0.645]), (False, [1, 0])])
def test_a_dark_zone_makes_up_what_its_bright_neighbour_lacks(spread, duties):
    # Their border needs 0.93 and gets half of each: 0.43 is added, and then 0.215.
    plan = spreading(20, 4, zones=[2, 1], floor=0, bins=256, spread=spread)
    frame = flat(plan, 0)
    frame[:, :10] = 255
    np.testing.assert_allclose(settled(plan, frame)[1].duties[0], duties, atol=0.002)


@pytest.mark.parametrize(
    ("size", "lanes", "keys", "multipliers"),
    [
        ((61, 35), 1, {"zones": [7, 5]}, 1),
        pytest.param((37, 9), 2, {"zones": [5, 1], "duty_bits": 12}, 1, marks=pytest.mark.slow),
        pytest.param((203, 50), 8, {"zones": [48, 24], "bins": 4}, 4, marks=pytest.mark.slow),
    ],
)
def test_the_rtl_solves_and_spreads_as_the_model_does(size, lanes, keys, multipliers, tmp_path):
    path = tmp_path / "zone.csv"  # with a tail, so that the filter has several terms
    path.write_text("0,100\n0.5,78\n1,38\n1.5,12\n2,4\n4,0.8\n8,0.02\n", "utf-8")
    plan = spreading(*size, lanes, floor=0.02, light_spread=str(path), **keys)
    params, random = plan.stages[0].params, np.random.default_rng(3)
    assert params.program.multipliers == multipliers

    def patchy(count):
        for frame in random_frames(plan, count, 0):
            patches = random.random((size[1], size[0], 1)).repeat(7, 0).repeat(9, 1)
            yield (frame * patches[: size[1], : size[0]] ** 2).astype(np.uint16)

    model = PipelineModel(plan)
    with rig_of(plan) as rig:
        for name, value in [("spread", 1), ("spread", 0), ("bypass", 1), ("bypass", 0)]:
            set_both(rig, model, f"backlight.{name}", value)
            assert_matches(rig, model, list(patchy(2)))

        # The next frame gets in after the stated pause, and the section's own few clocks.
        set_both(rig, model, "backlight.spread", 1)
        rig.run(params.pause)
        for frame in patchy(2):
            rig.send(frame)
        rig.run(2 * (plan.video.frame_beats + 20) + params.pause)
        assert rig.waiting == 0

        # A reset while the filter solves, or works out the light, leaves nothing behind.
        for share in (0.25, 0.9):
            rig.run(int(share * params.pause))
            rig.reset()
            rig.shown.clear()
            assert_matches(rig, PipelineModel(plan), list(patchy(2)))


@pytest.mark.parametrize("grid", [[32, 18], [48, 24]], ids=str)
@pytest.mark.parametrize(
    ("width", "height", "lanes", "blanking"),
    [
        (1920, 1080, 1, 45 * 2200),
        (1920, 1080, 2, 45 * 1100),
        (3840, 2160, 4, 90 * 1100),
        (3840, 2160, 8, 90 * 550),
    ],
)
def test_the_work_fits_the_blanking_of_1080p60_and_4k(grid, width, height, lanes, blanking):
    params = spreading(width, height, lanes, zones=grid).stages[0].params
    (work,) = params.work()
    assert 20 * params.zones < work.pause < blanking - 512
    if lanes == 1:
        assert params.program.multipliers == 1


@pytest.mark.parametrize(("format", "sigma"), [(1, None), (2, 0.8)])
def test_only_format_2_has_a_spread_unless_it_is_given(format, sigma):
    plan = plan_of({"kind": "backlight", "zones": [4, 3]}, format=format)
    spread = plan.stages[0].params.light_spread
    assert (spread and round(spread.profile.sigma, 3)) == sigma


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"light_spread": 0.1}, r"light_spread: .*0\.4"),
        ({"light_spread": 12}, "light_spread: .*3"),
        ({"light_spread": "none.csv"}, "light_spread: .*none.csv: no such file"),
        ({"zones": [1, 1]}, "light_spread: one zone .* remove the key"),
        ({"zones": [48, 25]}, "zones, entry 2: .*24"),
    ],
)
def test_bad_keys(keys, message):
    with pytest.raises(InputError, match=message):
        spreading(96, 48, **{"zones": [4, 3], **keys})
