"""Colours from the side, as the viewer sees them on the modelled panel."""

import numpy as np
import pytest
from skimage import data

from support import plan_of, through_model
from support.va_panel import FRONT, PANEL, SIDE
from tconkit.design.calibrate.pair import calibrate_pair
from tconkit.design.errors import InputError
from tconkit.design.format import Format
from tconkit.design.stages.pair.solver import PanelCurves, modelled_va_panel, solve_pairs
from tconkit.sim.media.scene import hazy_hills
from tconkit.sim.optics.color import lab
from tconkit.sim.optics.measures import color_error, hue_error
from tconkit.sim.optics.panels import modelled_lcd
from tconkit.sim.optics.viewer import Viewer

AHEAD, ASIDE = (Viewer(view, Format(8, 8)) for view in modelled_lcd().views)
NAMES = ("coffee", "astronaut", "chelsea", "rocket", "hubble_deep_field")
SKIN = np.array(
    [[(92, 56, 40), (115, 82, 68), (141, 85, 36), (176, 120, 90)],
     [(194, 150, 130), (224, 172, 105), (234, 192, 160), (255, 205, 170)]],
    np.uint16,
)  # fmt: skip


@pytest.fixture(scope="module")
def photographs():
    return [getattr(data, name)()[::8, ::8].astype(np.uint16) for name in NAMES]


def from_the_side(picture, **keys):
    """The light of each pixel as a flat colour: the mean of its members, side by side."""
    height, width, _ = picture.shape
    stage = {"kind": "pair", "layout": "columns", **keys}
    (shown,) = through_model(plan_of(stage, width=width, height=height, format=2), [picture])
    return ASIDE.at_rest(shown).reshape(height, width, -1, 3).mean(axis=2)


def errors(picture, light=None):
    """The mean errors of hue and of colour; without `light`, those with no pairs."""
    light = ASIDE.at_rest(picture) if light is None else light
    wanted = AHEAD.at_rest(picture)
    return np.array([hue_error(light, wanted).mean, color_error(light, wanted).mean])


def ring(**keys):
    """How far a* or b* swings back, on the way out from the demo's sun."""
    ray = hazy_hills(960, 540)[124:136, 720:850].astype(np.uint16)
    colors = lab(from_the_side(ray, **keys)).reshape(12, -1, 5, 3).mean(axis=(0, 2))
    steady = np.array([colors[:, 1], -colors[:, 2]])
    return (np.maximum.accumulate(steady, axis=1) - steady).max()


@pytest.mark.parametrize("members", [2, 3, pytest.param(4, marks=pytest.mark.slow)])
def test_pairs_turn_no_photograph_s_hue_further_and_cut_its_error(photographs, members):
    off = np.array([errors(picture) for picture in photographs])
    on = np.array([errors(p, from_the_side(p, members=members)) for p in photographs])
    assert (on[:, 0] < off[:, 0]).all()
    assert on[:, 1].sum() < 0.7 * off[:, 1].sum()
    # The last two are so dark that even the widest pair of each gray leaves 0.70 and 0.79.
    assert (on[:, 1] / off[:, 1] < [0.7, 0.7, 0.7, 0.71, 0.82]).all()
    assert errors(SKIN, from_the_side(SKIN, members=members))[0] <= 4.5


def test_the_rule_for_each_pixel_takes_a_fifth_more_off_every_photograph(photographs):
    for picture in (*photographs, SKIN):
        table, rule = (errors(picture, from_the_side(picture, keep_hue=on)) for on in (False, True))
        assert rule[0] < 0.8 * table[0]
        assert rule[1] < 1.06 * table[1]


@pytest.mark.slow
@pytest.mark.parametrize(("keep_hue", "slack"), [(False, 0.25), (True, 0)])
def test_pairs_in_time_do_no_harm_that_shows(photographs, keep_hue, slack):
    """The slow cell cannot help the rocket's dark sky, which a table leaves a little worse."""
    stage = {"kind": "pair", "layout": "frames", "keep_hue": keep_hue}
    picture = np.vstack([p[:: len(p) // 32][:32, :56] for p in photographs])
    plan = plan_of(stage, width=56, height=len(picture), format=2)
    light = Viewer(ASIDE.view, plan.stages[0].params.output).settled(through_model(plan, [picture]))
    for part, seen in zip(np.split(picture, 5), np.split(light, 5), strict=True):
        assert (errors(part, seen) < errors(part) + np.array([slack, 0])).all()


def test_the_gray_solver_is_still_there_and_turns_skin():
    assert errors(SKIN, from_the_side(SKIN, solver="gray"))[0] > 9
    old, new = (
        plan_of({"kind": "pair", **keys}, format=number).stages[0].params.table
        for number, keys in ((1, {"smooth": True}), (2, {"solver": "gray"}))
    )
    assert (old == new).all()


def test_the_demo_s_sky_stays_blue_and_its_sun_has_no_ring():
    sky = hazy_hills(96, 54)[:8].astype(np.uint16)
    assert (
        errors(sky, from_the_side(sky))[0]
        < 4
        < 8
        < errors(sky, from_the_side(sky, solver="gray"))[0]
    )
    assert max(ring(), ring(keep_hue=True)) < 0.4
    assert ring(solver="gray") > 1


@pytest.mark.parametrize("solver", ["color", "gray"])
def test_calibration_gives_the_stage_s_table(solver):
    _, *table = calibrate_pair(PANEL, solver=solver).content.values()
    params = plan_of({"kind": "pair", "solver": solver}, format=2).stages[0].params
    assert (params.table == table).all()


def test_the_last_bits_of_arithmetic_do_not_reach_the_table():
    """Machines and numpy versions differ there, in powers, roots and sums."""
    curves, random = modelled_va_panel(8), np.random.default_rng(0)
    table = solve_pairs(curves, smooth=True, solver="color")
    noise = 1 + 1e-13 * random.normal(size=(2, 256))
    other = PanelCurves(curves.front * noise[0], curves.side * noise[1])
    assert (solve_pairs(other, smooth=True, solver="color") == table).all()


def test_channels_with_curves_of_their_own_leave_grays_less_tinted():
    sides = np.array([SIDE**1.1, SIDE, SIDE**0.9])
    table = solve_pairs(PanelCurves(np.array([FRONT] * 3), sides[None]), solver="color")
    paired = np.array(
        [side[members].mean(axis=0) for side, members in zip(sides, table, strict=True)]
    )
    before, after = (np.hypot(*lab(light.T).T[1:]).mean() for light in (sides, paired))
    assert after < before / 2


def test_a_panel_that_looks_the_same_from_the_side_gets_no_pairs():
    curves = modelled_va_panel(6)
    table = solve_pairs(PanelCurves(curves.front, curves.front[None]), solver="color")
    assert (table == np.arange(64)).all()


def test_an_unknown_solver_is_refused():
    with pytest.raises(InputError, match='use "color" or "gray"'):
        solve_pairs(modelled_va_panel(4), solver="hue")
