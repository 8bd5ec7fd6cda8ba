"""The data sheet's figures against simulation and the Verilog, and its instantiation template."""

import gc
import re
import warnings

import pytest

from support import plan_of, random_frames, rig_of
from support.designs import preset_plan
from support.slang import elaborated
from tconkit.design.control.registers import Table
from tconkit.design.format import describe_bits
from tconkit.design.load import parse_design
from tconkit.design.plan import Plan
from tconkit.design.presets import preset_summaries, preset_text
from tconkit.design.waits import wait_after_reset
from tconkit.gen import generate

SLOW = pytest.mark.slow
GAMMA, STRETCH, DIMMING = {"kind": "gamma"}, {"kind": "stretch"}, {"kind": "backlight"}
SMALL = {
    "bare": ([], {"bus": "none"}),
    "empty": ([], {}),
    "table": ([GAMMA, {"kind": "frc"}], {}),
    "wide": ([GAMMA], {"width": 512, "pixels_per_clock": 16}),
    "stretch": ([GAMMA, {**STRETCH, "smoothing": 0.9}, {"kind": "frc"}], {}),
    "deep": ([STRETCH], {"bits": 12, "pixels_per_clock": 2, "bus": "none"}),
    "zones": ([{**DIMMING, "zones": [4, 2]}], {}),
    "same-frame": ([{**STRETCH, "same_frame": True}], {}),
    "mirror": ([{"kind": "rotate", "mirror": True}], {}),
    "store": ([DIMMING, {"kind": "store"}], {}),
}
# A beat that the buffers before a busy stage have no room for.
INSIDE = 64


def sheet_of(plan, folder):
    generate(plan, folder)
    return (folder / f"{plan.name}.md").read_text("utf-8")


def stated(sheet, label, pattern=r"at most (\d+) clocks"):
    return int(re.search(pattern, re.search(rf"^\| {label} \|(.*)", sheet, re.M)[1])[1])


def run_to_beat(rig, left):
    """Returns the clock in which the source has only `left` beats left."""
    while rig.waiting > left:
        rig.run(rig.waiting - left)
        rig.shown.clear()
        assert rig.cycles < 100_000 + 8 * rig.plan.video.frame_beats
    return rig.cycles


def assert_true_times(plan, folder):
    """Each bound holds, and is no more than a quarter and 50 clocks above the time."""
    sheet, beats = sheet_of(plan, folder), plan.video.frame_beats
    tables = [e for e in plan.registers if isinstance(e.item, Table) and plan.bus != "none"]
    with rig_of(plan, benches=False, optimise=beats > 100_000) as rig:
        for frame in random_frames(plan, 4):
            rig.send(frame)
        starts = [run_to_beat(rig, n * beats - INSIDE) for n in (4, 3, 2)]
        times = {"wait after reset": starts[0] - INSIDE}
        times["pause between frames"] = starts[2] - starts[1] - beats
        if tables:
            rig.write(max(tables, key=lambda entry: entry.item.stride).name, 0)
            grown = run_to_beat(rig, beats - INSIDE) - starts[2] - (starts[2] - starts[1])
            more = stated(sheet, "pause between frames", r"(\d+) more after a write")
            assert more - 8 <= grown <= more
    for label, time in times.items():
        assert time <= stated(sheet, label) <= 1.25 * time + 50, (label, time)
    # A simulation waits for this bound, which it works out without the cores.
    pauses = (stage.params.pause for stage in plan.stages)
    assert stated(sheet, "wait after reset") <= wait_after_reset(plan, pauses)


@pytest.mark.slow
@pytest.mark.parametrize("name", SMALL)
def test_the_pause_and_the_wait_after_reset_are_those_of_the_hardware(name, tmp_path):
    stages, video = SMALL[name]
    assert_true_times(plan_of(*stages, **{"width": 32, "height": 8, **video}), tmp_path)


def sets_its_own_pace(preset):
    """Neither its input, its output nor a memory does."""
    design = parse_design(preset_text(preset))
    has_memory = "memory" in design.model_fields_set
    return design.input.kind == design.output.kind == "stream" and not has_memory


@SLOW
@pytest.mark.parametrize("name", [name for name in preset_summaries() if sets_its_own_pace(name)])
def test_so_are_those_of_each_preset_that_sets_its_own_pace(name, tmp_path):
    plan = preset_plan(name)
    if name != "lcd":  # one at its full size is enough
        lower = plan.design.video.model_copy(update={"height": min(plan.video.height, 144)})
        plan = Plan(plan.design.model_copy(update={"video": lower}))
    assert_true_times(plan, tmp_path)


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[SLOW] * (name != "lcd")) for name in preset_summaries()]
)
def test_the_memories_are_those_that_the_verilog_declares(name, tmp_path):
    plan = preset_plan(name)
    sheet, verilog = sheet_of(plan, tmp_path), (tmp_path / f"{plan.name}.v").read_text()
    arrays = re.findall(r"^ *reg (?:\[(\d+):0\] )?\S+ +\[(\d+):(\d+)\];", verilog, re.M)
    declared = sorted((int(high or 0) + 1, abs(int(a) - int(b)) + 1) for high, a, b in arrays)
    listed = re.findall(r"^\| `controller/\S+` \| (\d+) \| (\d+) \|", sheet, re.M)
    assert sorted((int(width), int(depth)) for width, depth in listed) == declared != []
    total = describe_bits(sum(width * depth for width, depth in declared))
    assert f"| on-chip memory | {total} in {len(declared)} array" in sheet


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[SLOW] * (name != "round-480")) for name in preset_summaries()],
)
def test_the_template_connects_every_port_with_clocks_and_reset_first(name, tmp_path):
    plan = preset_plan(name)
    (template,) = re.findall(r"```verilog\n(.*?)```", sheet_of(plan, tmp_path), re.S)
    ports = re.findall(r"^  \.(\w+) *\(\1\),? *// (in|out)put(?: \[(\d+):0\])?$", template, re.M)
    wires = ", ".join(f"{way}put [{high or 0}:0] {port}" for port, way, high in ports)
    (tmp_path / "user.v").write_text(f"module user({wires});\n{template}endmodule\n")
    design = elaborated(tmp_path / "user.v", tmp_path / f"{plan.name}.v")
    real = design.getRoot().lookupName(f"user.u_{plan.name}").body.portList
    assert {(p.name, p.direction.name.lower(), p.type.bitWidth) for p in real} == {
        (port, way, int(high or 0) + 1) for port, way, high in ports
    }
    names = [port for port, _, _ in ports]
    assert names[: 2 + len(plan.clocks)] == ["aclk", "aresetn", *(f"{c}_clk" for c in plan.clocks)]
    for bus in ("s_axis_video_", "m_axis_video_", "s_axi_ctrl_", "m_axi_mem_", "sdram_"):
        places = [n for n, port in enumerate(names) if port.startswith(bus)]
        assert not places or places[-1] - places[0] + 1 == len(places)


@pytest.mark.slow
def test_generating_leaves_no_hardware_unused(tmp_path):
    plan = plan_of(GAMMA, {"kind": "store"}, name="unused")
    gc.collect()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        generate(plan, tmp_path)
        gc.collect()
    assert [str(warning.message) for warning in caught] == []
