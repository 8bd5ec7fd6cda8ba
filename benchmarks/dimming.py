"""The sections of docs/quality.md on `backlight`: stills, clips and a desktop."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from designs import design, preset_stage, shown
from footage import CLIPS, HEIGHT, WIDTH, Scene, desktop_openings, desktop_scenes
from photographs import photograph
from rows import Row, row

from tconkit.design.format import Codes
from tconkit.design.plan import Plan
from tconkit.model.pipeline import PipelineModel
from tconkit.sim.optics.color import luminance
from tconkit.sim.optics.figures import clipped_share
from tconkit.sim.optics.panels import modelled_lcd
from tconkit.sim.optics.viewer import Viewer
from tconkit.sim.rig import Rig

GAMMA = 2.2
PRESETS = ("backlight", "local-dimming")


# The frames of a clip, round its first cut, on which the RTL is checked.
_CHECKED = slice(87, 97)


class Lit(NamedTuple):
    """A frame that was `sent`, its `output`, and the `duties` under which that is shown."""

    sent: Codes
    output: Codes
    duties: np.ndarray


def lit(plan: Plan, frames: Iterable[Codes]) -> list[Lit]:
    """What the model makes of `frames`, from reset on."""
    block = PipelineModel(plan).blocks["backlight"]
    return [Lit(frame, block.process(frame), block.duties) for frame in frames]


def check_rtl(plan: Plan, frames: Sequence[Codes]) -> None:
    """The RTL gives the model's pixels and duties. The first frame is settled on with no `slew`."""
    block, params = PipelineModel(plan).blocks["backlight"], plan.stages[0].params
    with Rig(plan, optimise=False) as rig:
        for number, frame in enumerate(frames):
            if number < 2:
                block.settings["slew"] = params.slew if number else params.full
                rig.write("backlight.slew", block.settings["slew"])
            np.testing.assert_array_equal(shown(rig, frame), block.process(frame))
            ((name, duties),) = block.status.items()
            zones = range(number % params.zones, params.zones, len(frames))
            read = [rig.read(f"backlight.{name}", zone) for zone in zones]
            np.testing.assert_array_equal(read, np.ravel(duties)[zones])


def _designs() -> Iterator[tuple[str, Plan, bool]]:
    """Each preset's stage, and one with the same zones and no other key. The presets have goals."""
    for name in PRESETS:
        keys = preset_stage(name)
        plain = {"kind": "backlight", "zones": keys.get("zones", [1, 1])}
        label = "{} × {} zones".format(*keys["zones"]) if "zones" in keys else "global"
        yield f"`{name}`", design(keys, width=WIDTH, height=HEIGHT), True
        yield f"format 1's defaults, {label}", design(plain, width=WIDTH, height=HEIGHT), False


def _viewer(plan: Plan) -> Viewer:
    return Viewer(modelled_lcd().views[0], plan.video)


def backlight() -> Iterator[Row]:
    """Photographs of 192 × 108 pixels follow one another, each for 22 frames. The stage has format
    1's defaults, with `clip` at 0.5 %, `floor` at 10 % and `slew` at 5 %. Duties are read from the
    RTL's registers after every frame. Power is taken as proportional to the mean duty. A pixel has
    clipped if it needs more light, at gamma 2.2, than the duties give when blended between the
    zones' centres."""
    scenes = [(name, 1.0) for name in ("coffee", "rocket", "astronaut", "hubble_deep_field")]
    for zones in ([1, 1], [8, 6]):
        plan = design({"kind": "backlight", "zones": zones}, width=192, height=108)
        count = zones[0] * zones[1]
        register = "backlight.duty" if count == 1 else "backlight.duties"
        history = [np.ones(zones[::-1])]
        with Rig(plan) as rig:
            for name, exposure in [("coffee", 0.5), *scenes]:
                frame = np.rint(photograph(name, plan.video) * exposure).astype(np.uint16)
                for _ in range(22):
                    shown(rig, frame)
                    duties = [rig.read(register, zone) for zone in range(count)]
                    history.append(np.reshape(duties, zones[::-1]) / 1023)
                clipped = clipped_share(frame, 255, GAMMA, _blended(history[-1], 108, 192))
                step = np.abs(np.diff(history[-23:], axis=0)).max()
                case = f"{name.replace('_', ' ')}{' at half its codes' if exposure < 1 else ''}, "
                case += "global" if count == 1 else "{} × {} zones".format(*zones)
                yield row(case, "power saved, %", 100 * (1 - history[-1].mean()))
                yield row(case, "clipped once settled, %", 100 * clipped, "≤", 0.5)
                yield row(case, "largest step, %", 100 * step, "≤", 5)


def _blended(duties: np.ndarray, height: int, width: int) -> np.ndarray:
    for pixels in (width, height):
        zones = np.arange(duties.shape[1])
        places = (np.arange(pixels) + 0.5) * len(zones) / pixels - 0.5
        duties = np.array([np.interp(places, zones, row) for row in duties]).T
    return duties


def clips() -> Iterator[Row]:
    """The stages of the presets `backlight` and `local-dimming` run on clips of 192 × 108 pixels
    and 450 frames. One has five pans over the photographs, of 90 frames each, with cuts between
    them. In the other, three pans fade in from black and out again, over 60 frames each way. A
    pixel clips if it needs more light than the viewer's lamps give it. After a cut to a brighter
    scene, frames clip until the lamp has risen. The figures are the model's. For the presets, the
    RTL gives the same pixels and duties on ten frames round the first cut."""
    footage = {name: list(frames()) for name, frames in CLIPS.items()}
    for label, plan, has_goals in _designs():
        if has_goals:
            check_rtl(plan, footage["pans and cuts"][_CHECKED])
        for name, frames in footage.items():
            yield from _clip_rows(f"{name}, {label}", _viewer(plan), lit(plan, frames), has_goals)


def _clip_rows(case: str, viewer: Viewer, frames: list[Lit], has_goals: bool) -> Iterator[Row]:
    def clipped_in(frame: Lit) -> float:
        light = viewer.backlight(frame.duties, frame.sent.shape)[..., 0]
        return clipped_share(frame.sent, 255, GAMMA, light)

    saved = 100 - 100 * np.mean([frame.duties for frame in frames])
    clipped = 100 * np.array([clipped_in(frame) for frame in frames])
    is_zoned = frames[0].duties.size > 1
    yield row(case, "power saved, %", saved, "≥" if has_goals else "", 25 if is_zoned else 20)
    yield row(case, "clipped, mean, %", clipped.mean())
    yield row(case, "clipped, worst frame, %", clipped.max())
    noticed = 100 * (clipped > 1).mean()
    yield row(case, "frames that clip over 1 %, %", noticed, "≤" if has_goals else "", 4)


def desktop() -> Iterator[Row]:
    """The same designs show scenes of a desktop, after two seconds to settle. The first three
    figures are the share of their light that the white pixels keep, once the cells are at rest. The
    text covers under 0.5 % of the screen, and with its cursor over 0.5 %. The box has 8 × 8 pixels,
    and moves half a zone in each frame. The swing is the difference between the brightest frame and
    the darkest. Zones lose some light to their dark neighbours, so their goals are lower.

    In the other scenes, something white appears. The figures are the light that it keeps in the
    end, and the frames that pass until it has 99 % of that. Then come the least and the most that
    the viewer gets from any pixel that stays as it was, in any frame, as a multiple of its own
    light. These scenes also run with `response = false`, which leaves out the ramp.

    All figures are the model's. For the presets, the RTL gives the same pixels and duties on ten
    frames as the window opens on gray."""
    scenes, openings = desktop_scenes(), desktop_openings()
    for label, plan, has_goals in _designs():
        for name, scene in scenes.items():
            yield from _scene_rows(name, label, plan, scene, has_goals)
    for preset in PRESETS:
        keys = preset_stage(preset)
        ramped, plain = (
            design(keys | more, width=WIDTH, height=HEIGHT) for more in ({}, {"response": False})
        )
        frames, start = openings["window on gray 64"]
        check_rtl(ramped, frames[start - 1 : start + 9])
        for name, scene in openings.items():
            yield from _opening_rows(f"{name}, `{preset}`", ramped, scene, True)
            yield from _opening_rows(f"{name}, `{preset}` with no ramp", plain, scene, False)


def _kept(viewer: Viewer, frames: list[Lit]) -> np.ndarray:
    """For each frame, the mean light of its white pixels in per cent."""
    seen = ((viewer.at_rest(output, duties), sent) for sent, output, duties in frames)
    return 100 * np.array([light[(sent == 255).all(axis=2)].mean() for light, sent in seen])


def _scene_rows(name: str, label: str, plan: Plan, scene: Scene, has_goals: bool) -> Iterator[Row]:
    kept = _kept(_viewer(plan), lit(plan, scene.frames)[scene.start :])
    case, least, swing = f"{name}, {label}", 70 if name.startswith("text") else 99, 2
    if plan.stages[0].params.zones > 1:
        least, swing = 75, 10
    yield row(case, "light kept, mean, %", kept.mean())
    yield row(case, "light kept, worst frame, %", kept.min(), "≥" if has_goals else "", least)
    yield row(case, "swing, %", np.ptp(kept), "<" if has_goals else "", swing)


def _opening_rows(case: str, plan: Plan, scene: Scene, has_goals: bool) -> Iterator[Row]:
    viewer = _viewer(plan)
    before, *after = frames = lit(plan, scene.frames)[scene.start - 1 :]
    kept = _kept(viewer, after)
    wait = (kept >= 0.99 * kept[-1]).argmax()
    yield row(case, "light kept in the end, %", kept[-1], "≥" if has_goals else "", 95)
    yield row(case, "frames to full light", wait, "≤" if has_goals else "", 8)
    is_still = (before.sent == after[0].sent).all(axis=2)
    if is_still.any():
        seen = viewer.watch([frame.output for frame in frames], [frame.duties for frame in frames])
        light = luminance(seen.frames())[:, is_still]
        # A dim lamp deepens black, so a pixel's own light is anywhere from that to a plain panel's.
        own = luminance(viewer.at_rest(before.sent))[is_still]
        least, most = (light / np.minimum(own, light[0])).min(), (light / own).max()
        yield row(case, "still pixels, least", least, "≥" if has_goals else "", 0.75)
        yield row(case, "still pixels, most", most, "≤" if has_goals else "", 1.6)
