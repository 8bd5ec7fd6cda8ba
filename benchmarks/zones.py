"""The sections of docs/quality.md on a backlight's zones, and on how their light spreads."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from designs import design, preset_stage
from photographs import CREDITS, photograph
from rows import Row, row

from tconkit.design.format import Codes
from tconkit.design.plan import Plan
from tconkit.model.pipeline import PipelineModel
from tconkit.sim.optics.color import Light
from tconkit.sim.optics.lamps import Spread
from tconkit.sim.optics.measures import color_error, light_range
from tconkit.sim.optics.panels import modelled_lcd
from tconkit.sim.optics.viewer import Viewer

WIDTH, HEIGHT, GROUND = 384, 216, 60
# Each box's side, left and top: a dot, one zone, across four, a window, and beside two edges.
BOXES = ((3, 192, 108), (12, 192, 108), (12, 186, 102), (96, 168, 84), (12, 24, 24), (24, 0, 108))


def plan_for(**keys: Any) -> Plan:
    """The stage of the preset `local-dimming`, which here settles in one frame."""
    stage = preset_stage("local-dimming") | {"slew": 1.0, "hold": False} | keys
    return design(stage, width=WIDTH, height=HEIGHT)


def boxed(side: int, left: int, top: int) -> Codes:
    frame = np.full((HEIGHT, WIDTH, 3), GROUND, np.uint16)
    frame[top : top + side, left : left + side] = 255
    return frame


def settled(plan: Plan, true: Spread, frame: Codes) -> tuple[Light, Light, float]:
    """The light of `frame` with the stage and without it, and the mean duty."""
    viewer = Viewer(modelled_lcd().views[0], plan.video, true)
    block = PipelineModel(plan).blocks["backlight"]
    block.process(frame)
    codes = block.process(frame)
    return viewer.at_rest(codes, block.duties), viewer.at_rest(frame), block.duties.mean()


def box_figures(plan: Plan, true: Spread) -> tuple[float, float, float]:
    """The ground's least and most light, and the boxes' least, as multiples of their own."""
    figures = []
    for box in BOXES:
        frame = boxed(*box)
        light, wanted, _ = settled(plan, true, frame)
        is_box = frame[..., 0] == 255
        ground = light_range(light[~is_box], wanted[~is_box])
        figures.append((*ground, light_range(light[is_box], wanted[is_box])[0]))
    least, most, kept = np.transpose(figures)
    return least.min(), most.max(), kept.min()


def photograph_figures(
    plan: Plan, true: Spread, names: Iterable[str] = CREDITS
) -> tuple[float, float]:
    """The highest 99th percentile of ΔE on any photograph, and the mean duty on all."""
    runs = [settled(plan, true, photograph(name, plan.video)) for name in names]
    errors = [color_error(light, wanted).peak for light, wanted, _ in runs]
    return max(errors), float(np.mean([power for *_, power in runs]))


def write_long_tail(path: Path) -> Spread:
    """A modelled profile with three tenths of its light in a tail, at each quarter of a pitch."""
    distances = np.linspace(0, 12, 385)
    light = np.exp(-((distances / 0.7) ** 2) / 2) + 0.03 * np.exp(-((distances / 2.5) ** 2) / 2)
    table = np.transpose([distances, 480 * light])[::8]
    np.savetxt(path, table, "%.5g", ",", header="distance,luminance", comments="")
    return Spread(distances, light)


def _rows(case: str, plan: Plan, true: Spread, has_goals: bool) -> Iterator[Row]:
    def goal(relation: str) -> str:
        return relation if has_goals else ""

    least, most, kept = box_figures(plan, true)
    error, power = photograph_figures(plan, true)
    yield row(case, "ground, least", least, goal("≥"), 0.9)
    yield row(case, "ground, most", most, goal("≤"), 1.1)
    yield row(case, "box keeps, %", 100 * kept, goal("≥"), 75)
    yield row(case, "ΔE, 99th percentile", error, goal("<"), 1)
    yield row(case, "power, %", 100 * power)


def zones() -> Iterator[Row]:
    """The model of the stage of `local-dimming` shows still pictures of 384 × 216 pixels, until it
    has settled. The viewer sees them on the modelled VA panel, whose lamps spread their light as
    the design states; with `light_spread = false`, as a Gaussian of 0.8 pitches. Everything is
    compared with the same panel at full light. Six white boxes, from a dot to a window, stand on
    gray 60, and the figures are those of the worst pixel: the ground's light is a multiple of its
    own. ΔE is that of the worst of the five photographs, and power is their mean duty. The long
    tail is a modelled profile, read from a file: a Gaussian of 0.7 pitches with three tenths of
    the light in one of 2.5."""
    usual = Spread.gaussian(0.8)
    yield from _rows("`light_spread = false`", plan_for(light_spread=False), usual, False)
    for sigma in (0.5, 0.8, 1.0, 1.5):
        plan = plan_for(light_spread=sigma)
        yield from _rows(f"`light_spread = {sigma}`", plan, Spread.gaussian(sigma), True)
    for grid in ([16, 9], [48, 24]):
        yield from _rows("0.8, with {} × {} zones".format(*grid), plan_for(zones=grid), usual, True)
    with TemporaryDirectory() as folder:
        true = write_long_tail(path := Path(folder, "zone.csv"))
        yield from _rows("a long tail", plan_for(light_spread=str(path)), true, True)


def wrong_spread() -> Iterator[Row]:
    """The same, where the design states a Gaussian of 0.8 pitches and the panel's spread is
    another. "Not stated" is `light_spread = false` on that panel."""
    panels = {f"σ = {sigma}": Spread.gaussian(sigma) for sigma in (0.5, 0.7, 0.75, 0.85, 0.9, 1.2)}
    with TemporaryDirectory() as folder:
        panels["a long tail"] = write_long_tail(Path(folder, "zone.csv"))
    for name, true in panels.items():
        yield from _rows(f"{name}, stated as 0.8", plan_for(), true, False)
        if name in ("σ = 0.5", "σ = 1.2", "a long tail"):
            yield from _rows(f"{name}, not stated", plan_for(light_spread=False), true, False)
