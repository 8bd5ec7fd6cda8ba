"""Designs, pictures and scenarios that the tests share."""

import os
import shutil

import numpy as np
import pytest

from tconkit.design.control.registers import Table
from tconkit.design.load import design_from
from tconkit.design.plan import Plan
from tconkit.model.pipeline import PipelineModel
from tconkit.sim.rig import Rig
from tconkit.sim.scenarios import noise

FOLDERS = ("design", "model", "rtl", "gen", "sim", "boards", "cli")

needs_icarus = pytest.mark.skipif(
    not shutil.which("iverilog") and not os.environ.get("CI"),
    reason="needs Icarus Verilog: install your system's iverilog package",
)


def plan_of(*stages, width=8, height=4, bus="axi-lite", name="dut", tables=None, format=1, **video):
    """A design from stage dicts. `tables` holds others, such as {"output": {...}}."""
    document = {
        "format": format,
        "name": name,
        "video": {"width": width, "height": height, **video},
        "control": {"bus": bus},
        "stage": list(stages),
        **(tables or {}),
    }
    return Plan(design_from(document))


def rig_of(plan, engine="verilator", **options):
    """A rig that is quick to build, and slower to run than `tconkit sim`."""
    return Rig(plan, engine, **{"optimise": False, **options})


def flat(plan, gray):
    return np.full((plan.video.height, plan.video.width, 3), gray, np.uint16)


def random_frames(plan, count, seed=0):
    return noise(plan.video, count, seed)


def through_model(plan, frames, model=None):
    model = model or PipelineModel(plan)
    return np.array([shown for frame in frames for shown in model.push(frame)])


def through_rig(rig, frames, count=None):
    """Send `frames`, and return the next `count` that come out: by default, as many."""
    count = len(frames) if count is None else count
    for frame in frames:
        rig.send(frame)
    rig.run_until(shown=count)
    return np.array([rig.shown.popleft().frame for _ in range(count)])


def through(engine, plan, frames, count=None, **options):
    """`frames` through the "model" or through an engine, for tests of worked values."""
    if engine == "model":
        return through_model(plan, frames)[:count]
    with rig_of(plan, engine, **options) as rig:
        return through_rig(rig, frames, count)


def assert_matches(rig, model, frames):
    """The RTL gives the model's output for `frames`."""
    expected = through_model(rig.plan, frames, model)
    np.testing.assert_array_equal(through_rig(rig, frames, len(expected)), expected)


def set_both(rig, model, name, value):
    """Change a setting or a table in the RTL and the model alike, between frames."""
    entry = rig.plan.registers[name]
    block = model.blocks[entry.block]
    if isinstance(entry.item, Table):
        rig.load(name, value)
        block.tables[entry.item.name] = np.asarray(value, np.uint16)
    else:
        rig.write(name, value)
        block.settings[entry.item.name] = value


def pick(random, *choices):
    return choices[random.integers(len(choices))]
