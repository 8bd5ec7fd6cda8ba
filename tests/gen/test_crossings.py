"""Clock crossings: all are synchronised, marked, constrained and listed, and may settle late."""

import re
import subprocess

import numpy as np
import pytest
from amaranth.hdl import ClockDomain, Module, Signal
from amaranth.lib import wiring

from support import needs_icarus, plan_of, rig_of, through_model, through_rig
from support.crossings import Paths, late_module, settling_late
from support.designs import preset_plan
from support.raster import lit_frames, modeline, raster_plan
from support.resizing import small_monitor
from support.slang import elaborated
from tconkit.design.presets import preset_summaries
from tconkit.gen import generate
from tconkit.gen.crossings import crossings_of
from tconkit.gen.verilog import convert, verilog_of
from tconkit.rtl.parts.crossing import synchronised

SLOW = pytest.mark.slow
POWER = {"clock_mhz": 0.1, "off_ms": 1, "supply_to_video_ms": 2, "video_to_backlight_ms": 1}
PARALLEL = {"kind": "parallel", "modeline": modeline(8, 4, lines=40)}
COMPUTER = {"kind": "parallel", "modeline": "10 8 11 15 20 4 5 7 44", "edid": True, "aclk_mhz": 10}
SPACIOUS = {"modeline": modeline(8, 4, lines=80)}
SENSED = {"kind": "compensate", "sense": "power-off"}
IN_TIME = {"kind": "pair", "layout": "frames"}
TOGGLE = {"setting": "gamma.bypass", "action": "toggle"}
PRESSED = {
    "output": {"kind": "rgb", "modeline": modeline(8, 4)},
    "control": {"clock_mhz": 0.1},
    "button": [{"name": name, **TOGGLE} for name in ("up", "down", "power")],
}
# With `small_monitor`, whose late synchronisers are tested in resizing/, every kind of crossing.
SMALL = {
    "scan": lambda: raster_plan({"kind": "rgb"}),
    "powered": lambda: raster_plan({"kind": "rgb"}, power=POWER),
    "parallel": lambda: plan_of(tables={"input": PARALLEL}),
    "receiver": lambda: plan_of(tables={"input": COMPUTER}),
    "ddp": lambda: plan_of(fps=10_000, tables={"input": {"kind": "ddp", "address": "192.0.2.50"}}),
    "dimmed": lambda: raster_plan({"kind": "rgb", **SPACIOUS}, {"kind": "backlight"}),
    "switched": lambda: raster_plan({"kind": "rgb"}, {"kind": "transflective"}),
    "cued": lambda: raster_plan({"kind": "drivers"}, IN_TIME),
    "sensed": lambda: raster_plan({"kind": "drivers"}, SENSED),
    "pressed": lambda: plan_of({"kind": "gamma"}, tables=PRESSED),
}
DESIGNS = ["scan", *(pytest.param(name, marks=SLOW) for name in [*SMALL, *preset_summaries()][1:])]


def plan_named(name):
    return SMALL[name]() if name in SMALL else preset_plan(name)


def named_in_xdc(text):
    lists = re.findall(r"get_cells \{(.*?)\}", text)
    return {re.sub(r"_reg(?=\[|$)|_reg\*$", "", name) for names in lists for name in names.split()}


def named_in_sdc(text):
    names = re.findall(r"\$\{core\}((?:[\w|]|\\\[\*\\\])+)", text)
    return {name.removesuffix("|clrn").replace("|", "/").replace("\\", "") for name in names}


@pytest.mark.parametrize("name", DESIGNS)
def test_every_path_between_clocks_is_synchronised_constrained_and_listed(name, tmp_path):
    plan = plan_named(name)
    generate(plan, tmp_path)
    verilog, xdc, sdc, sheet = (
        (tmp_path / f"{plan.name}.{ending}").read_text("utf-8")
        for ending in ("v", "xdc", "sdc", "md")
    )
    in_xdc, in_sdc = named_in_xdc(xdc), named_in_sdc(sdc)
    design = elaborated(tmp_path / f"{plan.name}.v")
    for register in in_xdc | in_sdc:
        path = register.removesuffix("[*]").replace("/", ".")
        symbol = design.getRoot().lookupName(f"{plan.name}.{path}")
        assert symbol and symbol.kind.name == "Variable", f"{register} is no reg"
        assert register.endswith("[*]") == (symbol.type.bitWidth > 1), register
    assert set(re.findall(r"get_ports (\w+)", xdc)) <= {pin.name for pin in plan.ports()}
    rows = re.findall(r"^\| (?:`(\w+)`|no clock) \| `(\w+)` \| \d+ \| .*? \| `(.*?)`", sheet, re.M)
    if not plan.clocks:
        assert all(not source for source, _, _ in rows)
        return

    paths = Paths(plan, verilog, tmp_path)
    assert paths.faults == []
    # A reset reaches both registers of its synchroniser, and the sheet names the first.
    firsts = {(a, b, end.replace("cdc_q2", "cdc_q1")) for a, b, end in paths.safe}
    assert {row for row in rows if row[0]} == firsts != set()
    ends = {end for _, _, end in paths.safe}
    assert ends <= {register.removesuffix("[*]") for register in in_xdc}
    assert {end for end in ends if "cdc_q" in end} <= {r.removesuffix("[*]") for r in in_sdc}


def test_a_gray_count_is_bounded_in_delay_and_skew(tmp_path):
    generate(SMALL["scan"](), tmp_path)
    xdc = (tmp_path / "dut.xdc").read_text().partition("# From pixel_clk to aclk")[2]
    start = "[get_cells {controller/output_core/fifo/pixel_gray0_reg[*]}]"
    end = "[get_cells {controller/output_core/fifo/freed_synchroniser/cdc_q1_reg[*]}]"
    assert "set source [get_clocks -of_objects [get_ports pixel_clk]]\n" in xdc
    assert f"set_max_delay -datapath_only -from $source -to {end} $period\n" in xdc
    assert f"set_bus_skew -from {start} -to {end} $period\n" in xdc
    assert (tmp_path / "dut.sdc").read_text().count("  dut_cross_gray [") == 2


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        (r"cdc_q2 <= cdc_q1;", "cdc_q2 <= sent;", "no synchroniser|used before"),
        (r'\(\* ASYNC_REG = "TRUE"', '(* ASYNC_REG = "FALSE"', "no synchroniser"),
        (r"cdc_q1 <= sync_gray0;", "cdc_q1 <= sync_gray0 + 1;", "logic that can glitch"),
    ],
    ids=["bypassed", "unmarked", "logic"],
)
@SLOW
def test_the_check_finds_a_crossing_that_is_spoilt(old, new, fault, tmp_path):
    plan = SMALL["scan"]()
    verilog = verilog_of(plan)
    for module in re.finditer(r"^module \w+_synchroniser\(.*?^endmodule", verilog, re.S | re.M):
        if ("sync_gray0" if "sync_gray0" in new else "input sent;") in module[0]:
            verilog = verilog.replace(module[0], re.sub(old, new, module[0]))
    assert re.search(fault, " ".join(Paths(plan, verilog, tmp_path).faults))


class Counts(wiring.Component):
    """A count of `aclk`, as another clock sees it."""

    aclk: wiring.In(1)
    other_clk: wiring.In(1)
    seen: wiring.Out(6)

    def __init__(self, is_gray):
        self._is_gray = is_gray
        super().__init__()

    def elaborate(self, platform):
        m = Module()
        for name, clock in (("sync", self.aclk), ("other", self.other_clk)):
            m.domains += (domain := ClockDomain(name, reset_less=True))
            m.d.comb += domain.clk.eq(clock)
        count, code = Signal(6), Signal(6)
        m.d.sync += [count.eq(count + 1), code.eq(count ^ (count >> 1 if self._is_gray else 0))]
        late = synchronised(m, code, "other")
        m.d.comb += self.seen.eq(late)
        return m


@needs_icarus
@pytest.mark.parametrize("is_gray", [False, True], ids=["binary", "gray"])
def test_settling_late_delays_a_gray_count_and_tears_a_binary_one(is_gray, tmp_path):
    verilog = convert(Counts(is_gray), "counts")
    bench = """module bench; reg a = 0, b = 0; wire [5:0] seen;
        counts dut(.aclk(a), .other_clk(b), .seen(seen));
        always #10 a = ~a; always #30 b = ~b; always @(negedge b) $display("%d", seen);
        initial #12000 $finish; endmodule"""
    late = late_module(verilog, "counts__late_synchroniser", "counts.aclk", 6)
    (tmp_path / "bench.v").write_text(late + bench)
    subprocess.run(["iverilog", "-o", "run", "bench.v"], cwd=tmp_path, check=True)
    printed = subprocess.check_output(["vvp", "run"], cwd=tmp_path, text=True)
    codes = np.array(re.findall(r"^ *(\d+)$", printed, re.M), int)[5:]
    counts = np.bitwise_xor.reduce([codes >> n for n in range(6)]) if is_gray else codes
    # Three steps pass in each clock. One of them may be seen a clock late.
    steps = set(np.diff(counts) % 64)
    assert steps == {2, 3, 4} if is_gray else not steps <= {2, 3, 4}


def kinds_in(plan):
    return {crossing.instance for crossing in crossings_of(plan)}


@SLOW
@pytest.mark.parametrize("name", SMALL)
def test_pictures_are_right_with_synchronisers_that_settle_late(name):
    plan = SMALL[name]()
    verilog, pictures = settling_late(plan), lit_frames(plan, 12)
    expected, (own,) = through_model(plan, pictures), plan.clocks.values()
    # A panel's power is timed for one aclk.
    for ratio in (1,) if plan.power else (1, 1.013, 1.7, 5.3):
        clocks = {} if plan.power else {"sync": ratio * own}
        with rig_of(plan, verilog=verilog, clocks=clocks) as rig:
            np.testing.assert_array_equal(through_rig(rig, pictures, len(expected)), expected)
            if not plan.power:
                rig.reset()
                rig.shown.clear()
                np.testing.assert_array_equal(through_rig(rig, pictures[:2]), expected[:2])


@SLOW
def test_a_press_counts_once_with_synchronisers_that_settle_late():
    plan = SMALL["pressed"]()
    with rig_of(plan, verilog=settling_late(plan)) as rig:
        seen = []
        for name in ("up", "down", "power"):
            # Each level lasts for 30 ms.
            for level in (0, 1, 0):
                rig.poke(f"button_{name}", level)
                rig.run(3000)
            seen.append(rig.read("gamma.bypass"))
    assert seen == [1, 0, 1]


@SLOW
def test_no_preset_has_another_kind_of_crossing_than_those():
    covered = {kind for small in (*SMALL.values(), small_monitor) for kind in kinds_in(small())}
    plans = map(preset_plan, preset_summaries())
    used = {kind for plan in plans if plan.clocks for kind in kinds_in(plan)}
    assert used and used - covered == set()
