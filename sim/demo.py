"""The main job on a built-in design and picture."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from ..design.load import parse_design
from ..design.plan import Plan
from ..design.presets import preset_text
from ..design.saving import staged
from ..gen.bench import taken_over
from ..gen.bundle import generate
from .engines.compiler import verilator_lacks
from .media.scene import hazy_hills
from .run import simulate
from .saved import earlier_patterns

_DESIGN, _PICTURE = "lcd.toml", "picture.png"
_SIZES = (1920, 1080), (64, 36)


def run_demo(
    folder: Path, warn: Callable[[str], None], on_step: Callable[..., None], *, force: bool = False
) -> dict[str, Any]:
    """Fill `folder` with the lcd preset, its Verilog, a picture and a simulation's results."""
    full = preset_text("lcd")
    small = full.replace("width = 1920", "width = 64").replace("height = 1080", "height = 36")
    text, engine = full, "verilator"
    if lacks := verilator_lacks():
        warn(f"the 1080p demo needs {lacks}; running a small picture on pysim instead")
        text, engine = small, "pysim"
    plan = Plan(parse_design(text))
    design = folder / _DESIGN
    is_edited = design.is_file() and design.read_text("utf-8", "replace") not in (full, small)
    allowed = [_DESIGN, _PICTURE] if _is_scene(folder / _PICTURE) else [_DESIGN]
    names = [_PICTURE, "report.html", "result.json"]
    outdated = earlier_patterns(folder)
    with staged(folder, outdated, expected=names, allowed=allowed, force=force) as scratch:
        if is_edited and not force:
            warn(f"{design} is not the demo's design, and is left alone; --force replaces it")
        else:
            (scratch / _DESIGN).write_text(text, encoding="utf-8")
        picture = scratch / _PICTURE
        Image.fromarray(hazy_hills(plan.video.width, plan.video.height)).save(picture)
        on_step("generating Verilog (Yosys's first run takes longer)", 0, None)
        written = [file.name for file in generate(plan, scratch)]
        for name in taken_over(plan, folder, written):
            (scratch / name).unlink()
        return simulate(plan, picture, scratch, engine=engine, on_step=on_step)


def _is_scene(file: Path) -> bool:
    """Whether `file` is the picture of an earlier demo. Its text varies with release and font."""
    if not file.is_file():
        return False
    try:
        with Image.open(file, formats=["PNG"]) as image:
            if image.size not in _SIZES or image.mode != "RGB":
                return False
            errors = np.abs(np.asarray(image, int) - hazy_hills(*image.size))
            return bool((errors <= 1).mean() > 0.8)
    except (OSError, Image.DecompressionBombError):
        return False
