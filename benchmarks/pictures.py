"""Writes docs/pictures: excerpts from reports on photographs, and timing diagrams."""

import io
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import zones
from designs import CELL_REMAP, design
from matplotlib import font_manager
from photographs import CREDITS, photograph
from PIL import Image, ImageDraw, ImageFont
from waveforms import DIAGRAMS

from tconkit.design.calibrate.result import Chart, Heatmap
from tconkit.model.inputs.pattern import PatternModel
from tconkit.model.pipeline import PipelineModel
from tconkit.sim.media.plots import save_plot
from tconkit.sim.optics.lamps import Spread
from tconkit.sim.report import Report
from tconkit.sim.report.content import Picture, on_screen
from tconkit.sim.report.sections.hub75 import wall_picture

FOLDER = Path(__file__).parents[1] / "docs" / "pictures"
MOST_BYTES = 150_000
_WIDTH, _GAP, _CAPTION = 1000, 10, 30
_FONT = font_manager.findfont("DejaVu Sans")


@dataclass(frozen=True)
class Excerpt:
    """The `pictures` and `charts` with those numbers, from a report's section on its last block.

    codes: the range that the photograph is squeezed into, as shares of full scale.
    titles: captions in place of the report's.
    """

    photograph: str
    stages: Sequence[dict[str, Any]]
    pictures: Sequence[int] = (0, 1)
    charts: Sequence[int] = (0, 1)
    keys: dict[str, Any] = field(default_factory=dict)
    codes: tuple[float, float] = (0, 1)
    columns: int = 2
    titles: Sequence[str] = ()


_LINEAR = {"kind": "gamma", "exponent": 2.2}
_CHECKER = {"kind": "pair", "detail": True, "smooth": True, "solver": "color"}
_FRAMES = _CHECKER | {"layout": "frames", "response": "modelled"}
_RESTORING = {
    "kind": "compensate",
    "interpolate": True,
    "method": "exact",
    "sense": "blank",
    "frac_bits": 2,
    "overflow": "extend",
}
_VIEWS = ("A modelled VA panel, from the front", "From the side", "From the side, with gray pairs")
EXCERPTS = {
    "report": Excerpt("astronaut", [_CHECKER], (2, 0, 1), (), columns=3, titles=_VIEWS),
    "gamma": Excerpt(
        "coffee", [_LINEAR | {"out_bits": 11}], keys={"panel": {"kind": "led", "gamma": 1}}
    ),
    "stretch": Excerpt("chelsea", [{"kind": "stretch", "color": "hue"}], codes=(0.2, 0.75)),
    "backlight": Excerpt("rocket", [{"kind": "backlight", "zones": [16, 9]}], (0, 1, 2, 3), ()),
    "pair": Excerpt("astronaut", [_CHECKER]),
    "pair-frames": Excerpt("chelsea", [_FRAMES]),
    "overdrive": Excerpt("coffee", [{"kind": "overdrive"}], (2, 3)),
    "frc": Excerpt("rocket", [{"kind": "frc", "out_bits": 4}], (0, 1, 4, 5), ()),
    "transflective": Excerpt("coffee", [CELL_REMAP], keys={"bits": 6}),
    "compensate": Excerpt("coffee", [_RESTORING], (2, 3)),
    "subframe": Excerpt(
        "coffee",
        [],
        (0, 1, 2),
        (),
        {"output": {"kind": "subframe", "levels": [8, 8, 4]}},
        columns=3,
    ),
}


def draw(excerpt: Excerpt) -> Image.Image:
    plan = design(
        *excerpt.stages, width=600, height=400 if excerpt.columns > 2 else 338, **excerpt.keys
    )
    low, high = excerpt.codes
    frame = low * plan.video.top + (high - low) * photograph(excerpt.photograph, plan.video)
    frame, report = np.rint(frame).astype(np.uint16), Report(plan, {})
    report.add_input(frame)
    for shown in PipelineModel(plan).push(frame):
        report.add_output(shown)
    block = plan.stages[-1] if plan.stages else plan.output
    part = report.parts({"engine": "model"})[f"block-{block.name}"]
    pictures = [part.pictures[n] for n in excerpt.pictures]
    for index, title in enumerate(excerpt.titles):
        pictures[index] = replace(pictures[index], title=title)
    strips = [
        _strip(pictures[start : start + excerpt.columns])
        for start in range(0, len(pictures), excerpt.columns)
    ]
    if excerpt.charts:
        strips.append(_charts([part.charts[n] for n in excerpt.charts]))
    credit = (
        f" Photograph: {CREDITS[excerpt.photograph]}." if "flat" not in pictures[0].title else ""
    )
    strips.append(_footer(f"Simulated with the bit-exact model.{credit}"))
    return Image.fromarray(np.vstack(strips))


def draw_card() -> Image.Image:
    """The `pattern` input's test card."""
    plan = design(width=480, height=272, input={"kind": "pattern"})
    return Image.fromarray(PatternModel(plan.input.params).draw().astype(np.uint8))


def draw_wall() -> Image.Image:
    """The report's drawing of a serpentine wall on two connectors."""
    output = {"kind": "hub75", "panel": [64, 32], "chains": 2, "serpentine": True}
    params = design(width=192, height=128, output=output).output.params
    return Image.fromarray(wall_picture(params).pixels).quantize(dither=Image.Dither.NONE)


def draw_zones() -> Image.Image:
    """White boxes on gray under zones, brightened so that faint rings show."""
    frame = zones.boxed(48, 60, 60)
    frame[100:104, 250:254] = frame[24:36, 336:348] = 255
    cases = {
        "light_spread = false": (False, 0.8),
        "The panel's own spread, 0.8": (0.8, 0.8),
        "Stated as 0.8, on a panel with 0.9": (0.8, 0.9),
    }
    pictures = []
    for title, (stated, true) in cases.items():
        light = zones.settled(zones.plan_for(light_spread=stated), Spread.gaussian(true), frame)[0]
        pictures.append(Picture(title, "model", on_screen(3 * light)))
    footer = _footer("The bit-exact model on a modelled panel, at three times the exposure.")
    return Image.fromarray(np.vstack([_strip(pictures), footer]))


def _strip(pictures: Sequence[Picture]) -> Image.Image:
    width = (_WIDTH - _GAP) // len(pictures) - _GAP
    rows, columns, _ = pictures[0].pixels.shape
    height = round(width / (pictures[0].aspect or columns / rows))
    strip = Image.new("RGB", (_WIDTH, _GAP + height + _CAPTION), "white")
    font = ImageFont.truetype(_FONT, 15 if len(pictures) > 2 else 16)
    for index, picture in enumerate(pictures):
        left = _GAP + index * (width + _GAP)
        image = Image.fromarray(picture.pixels).resize((width, height), Image.Resampling.LANCZOS)
        strip.paste(image, (left, _GAP))
        ImageDraw.Draw(strip).text((left, _GAP + height + 6), picture.title, "#1b1f24", font)
    return strip


def _charts(charts: Sequence[Chart | Heatmap]) -> Image.Image:
    with tempfile.TemporaryDirectory() as folder:
        save_plot(charts, "", path := Path(folder, "charts.png"))
        with Image.open(path) as plot:
            strip = Image.new("RGB", (_WIDTH, plot.height), "white")
            strip.paste(plot, ((_WIDTH - plot.width) // 2, 0))
    return strip


def _footer(text: str) -> Image.Image:
    strip = Image.new("RGB", (_WIDTH, 24), "white")
    ImageDraw.Draw(strip).text((_GAP, 2), text, "#59626d", ImageFont.truetype(_FONT, 13))
    return strip


def _jpeg(image: Image.Image) -> bytes:
    for quality in range(90, 0, -5):
        image.save(file := io.BytesIO(), "jpeg", quality=quality, subsampling=0, optimize=True)
        if file.tell() < MOST_BYTES:
            break
    return file.getvalue()


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name, excerpt in EXCERPTS.items():
        (FOLDER / f"{name}.jpg").write_bytes(_jpeg(draw(excerpt)))
    draw_card().save(FOLDER / "inputs.png")
    draw_wall().save(FOLDER / "wall.png")
    draw_zones().save(FOLDER / "zones.png")
    for name, diagram in DIAGRAMS.items():
        diagram().savefig(FOLDER / f"{name}.png", metadata={"Software": None})
