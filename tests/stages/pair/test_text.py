"""What the presets' checker does to text, thin lines and photographs, as the eye sees them."""

import tomllib
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from skimage import data
from skimage.draw import line
from skimage.filters import gaussian

from support import plan_of, through_model
from support.va_panel import FRONT, SIDE, VA
from tconkit.design.load import parse_design
from tconkit.design.presets import preset_summaries, preset_text
from tconkit.model.pipeline import PipelineModel, model_of
from tconkit.sim.optics.panels import modelled_lcd
from tconkit.sim.optics.viewer import Viewer

PAGE = np.asarray(Image.open(Path(__file__).with_name("page.png")).convert("RGB"))


@cache
def plan_for(shape, members, detail, **more):
    keys = {"kind": "pair", "members": members, "detail": detail, "smooth": True, **more}
    return plan_of(keys, width=shape[1], height=shape[0])


def shown(picture, members=2, detail=True, **keys):
    plan = plan_for(picture.shape, members, detail, **keys)
    return through_model(plan, [picture.astype(np.uint16)])[0]


def seen(light):
    return gaussian(light, sigma=1, mode="reflect", channel_axis=2)


def rms(errors):
    return np.sqrt(np.mean(errors**2))


def test_every_preset_has_a_smooth_table_and_every_checker_keeps_detail():
    designs = [parse_design(preset_text(name)) for name in preset_summaries()]
    pairs = [stage for design in designs for stage in design.stages if stage.kind == "pair"]
    checkers = [stage for stage in pairs if stage.layout == "checker"]
    assert len(checkers) >= 3
    assert all(stage.smooth for stage in pairs)
    assert all(stage.detail for stage in checkers)


@pytest.mark.parametrize(("members", "shift"), [(2, 0), (2, 1), (3, 0), (4, 0)])
def test_a_page_of_text_is_within_two_codes(members, shift):
    page = np.roll(PAGE, shift, axis=1)
    wanted, plain, eased = (
        np.interp(seen(FRONT[codes]), FRONT, range(256))
        for codes in (page, shown(page, members, False), shown(page, members))
    )
    assert rms(plain - wanted) > 4
    assert rms(eased - wanted) <= 2


def on_monitor(*pictures):
    """The codes that the viewer takes each still picture for, in turn, on the `monitor` preset."""
    height, width, _ = pictures[0].shape
    plan = plan_of(
        *tomllib.loads(preset_text("monitor"))["stage"], width=width, height=height, format=2
    )
    model, front = PipelineModel(plan), modelled_lcd().views[0]
    for picture in pictures:
        for _ in range(60):
            model.push(picture)
        frames = [model.push(picture)[0] for _ in range(4)]
        viewer = Viewer(front, plan.stages[-1].params.output)
        yield as_codes(viewer.settled(frames, model.blocks["backlight"].duties))


def as_codes(light):
    return np.interp(seen(light), VA[:, 1] / VA[-1, 1], range(256))


@pytest.mark.parametrize(
    ("ink", "ground"),
    [(0, 255), (128, 255), (0, 128), (212, 30), (150, 30), (170, 60)],
)
def test_monitor_keeps_gray_and_dark_mode_text_within_two_codes(ink, ground):
    page = np.rint(ink + (ground - ink) * (PAGE / 255)).astype(np.uint16)
    (codes,) = on_monitor(page)
    assert rms(codes - as_codes(VA[page, 1] / VA[-1, 1])) <= 2


def test_monitor_leaves_a_toolbar_alone_beside_a_video():
    colors = [(126, 126, 126), (240, 240, 240), (0, 120, 215), (224, 172, 105)]
    desktops = np.empty((3, 48, 64, 3), np.uint16)
    desktops[:, :16] = np.repeat(colors, 16, axis=0)
    desktops[:, 16:] = data.coffee()[::12, ::9][:32, :64] * np.reshape([0.2, 0.6, 1], (3, 1, 1, 1))
    for codes in on_monitor(*desktops):
        patches = codes[4:12].reshape(8, 4, 16, 3)[:, :, 4:12].mean(axis=(0, 2))
        assert abs(patches - colors).max() <= 2


def lines():
    """One-pixel lines in 48 directions, each in four places."""
    ends = [(48, n) for n in range(-48, 48, 4)] + [(n, 48) for n in range(-44, 52, 4)]
    for rise, run in ends:
        for down, across in [(0, 0), (0, 1), (1, 2), (3, 3)]:
            top, left = 4 + down - min(rise, 0), 4 + across - min(run, 0)
            yield line(top, left, top + rise, left + run)


@pytest.mark.parametrize(
    ("members", "ground", "ink"),
    [
        *((2, *grays) for grays in [(0, 128), (0, 24), (255, 100), (240, 200), (128, 0)]),
        *((2, *grays) for grays in [(128, 255), (100, 140), (60, 28), (200, 128)]),
        *((members, *grays) for members in (3, 4) for grays in [(0, 128), (200, 100)]),
    ],
)
def test_lines_of_any_direction_and_position_keep_their_light(members, ground, ink):
    blank = np.full((60, 60, 3), ground)
    empty = FRONT[shown(blank, members)].sum()
    for places in lines():
        picture = blank.copy()
        picture[places] = ink
        light = FRONT[shown(picture, members)].sum() - empty
        assert light == pytest.approx(FRONT[picture].sum() - FRONT[blank].sum(), rel=0.1)


def test_faint_lines_keep_their_light_on_every_gray():
    ground, ink = np.indices((256, 256)).reshape(2, -1)
    ground, ink = (grays[np.abs(ink - ground) >= 32] for grays in (ground, ink))
    # Two rows for each, with a line down the first of four columns.
    blank = np.broadcast_to(ground.repeat(2)[:, None, None], (2 * len(ground), 4, 3))
    lined = blank.copy()
    lined[:, 0] = ink.repeat(2)[:, None]
    model = model_of(plan_for((2, 4, 3), 2, True).stages[0].params)
    added = FRONT[model.process(lined)] - FRONT[model.process(blank)]
    light = added[..., 0].reshape(-1, 8).sum(axis=1) / 2
    assert np.abs(light / (FRONT[ink] - FRONT[ground]) - 1).max() <= 0.1


def test_the_plain_checker_loses_or_doubles_a_diagonal():
    diagonals = [128 * np.eye(16, k=k, dtype=int)[..., None].repeat(3, axis=2) for k in (0, 1)]
    kept = [
        FRONT[shown(picture, detail=False)].sum() / FRONT[picture].sum() for picture in diagonals
    ]
    assert kept == pytest.approx([2, 0], abs=0.05)


@pytest.mark.parametrize("name", ["coffee", "astronaut", "chelsea", "rocket", "hubble_deep_field"])
@pytest.mark.parametrize("shrink", [1, 2])
def test_photographs_keep_their_gain_from_the_side(name, shrink):
    picture = np.asarray(Image.fromarray(getattr(data, name)()).reduce(shrink))[:300, :450]
    wanted = seen(FRONT[picture])
    off, plain, eased = (
        rms(seen(SIDE[codes]) - wanted)
        for codes in (picture, shown(picture, detail=False), shown(picture))
    )
    assert plain < 0.8 * off
    assert off - eased >= 0.8 * (off - plain)
    stepped = rms(seen(SIDE[shown(picture, detail_step=24)]) - wanted)
    assert off - stepped >= (0.5 if name == "hubble_deep_field" else 0.6) * (off - eased)
