"""The SDRAM controller against the checking model, and that the model's checks bite."""

import re
from dataclasses import replace

import pytest

from support import assert_matches, plan_of, random_frames, rig_of
from support.clocked import simulate
from tconkit.design.errors import CheckError
from tconkit.design.params import Pin
from tconkit.gen.figures import Figures
from tconkit.model.pipeline import PipelineModel
from tconkit.rtl import core_of
from tconkit.sim.companions import memory

# A short refresh period, so that a test goes round all rows more than once.
QUICK = {"kind": "sdram", "row_bits": 11, "refresh_ms": 4, "power_up_us": 5}


def plan_with(width=45, **keys):
    tables = {"memory": {**QUICK, **keys}}
    return plan_of({"kind": "store"}, width=width, height=12, bus="none", tables=tables)


def exercise(rig, frames=3):
    model = PipelineModel(rig.plan)
    for seed, (rig.gaps, rig.stalls) in enumerate([(0, 0), (0.6, 0.1), (0.1, 0.7)]):
        assert_matches(rig, model, random_frames(rig.plan, frames, seed))


@pytest.fixture(scope="module")
def plan():
    # Each line ends in a burst of one word, which closes its row as early as any can.
    return plan_with(width=43, data_bits=8)


@pytest.mark.slow
def test_frames_survive_whole_rounds_of_refresh(plan):
    with rig_of(plan) as rig:
        exercise(rig, frames=80)
        assert rig.cycles > 2 * 4e-3 * 100e6


@pytest.mark.parametrize("clock_mhz", [25, 100, 143])
def test_a_waiting_line_opens_its_row_by_the_stated_clock(clock_mhz):
    plan = plan_with(clock_mhz=clock_mhz, refresh_ms=8)
    stated = int(re.search(r"(\d+) for \[memory\]", Figures(plan).facts()["wait after reset"])[1])
    core = core_of(plan.memory.params)
    command = [getattr(core.pins, f"sdram_{name}_n") for name in ("ras", "cas", "we")]

    async def bench(context):
        context.set(core.ports[0].read_line.valid, 1)
        clocks = 0
        while [context.get(pin) for pin in command] != [0, 1, 1]:
            await context.tick()
            clocks += 1
        assert 0.9 * stated < clocks <= stated

    simulate(core, bench)


@pytest.mark.parametrize(("row_bits", "microseconds"), [(11, 15.625), (12, 15.625), (13, 7.8125)])
def test_refreshes_are_as_frequent_as_data_sheets_ask(row_bits, microseconds):
    params = plan_with(row_bits=row_bits, refresh_ms=64).memory.params
    assert 0.95 * microseconds < params.refresh_clocks / 100 < microseconds


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"clock_mhz": 143, "row_bits": 13, "refresh_ms": 64, "read_delay": 1, "width": 301},
        {"clock_mhz": 25, "cas_latency": 2, "data_bits": 32, "column_bits": 8, "refresh_ms": 32},
        {"banks": 2, "data_bits": 32, "column_bits": 8, "width": 301},
    ],
    ids=["fast", "slow", "two-banks"],
)
def test_other_clocks_and_chips(keys):
    with rig_of(plan_with(**keys)) as rig:
        exercise(rig)


@pytest.mark.slow_but("t_rcd-31")
@pytest.mark.parametrize(
    ("name", "nanoseconds"),
    [
        ("t_rcd", 31),
        ("t_rp", 31),
        ("t_ras", 51),
        ("t_ras_max", 100),
        ("t_rc", 101),
        ("t_rfc", 71),
        ("t_wr", 21),
        ("power_up", 5100),
        # 2,048 refreshes take under 2 ms, so only a model that wants 4,096 fails this.
        ("refresh_period", 3.8e6),
    ],
)
def test_the_model_fails_a_controller_that_is_too_quick_for_its_chip(plan, name, nanoseconds):
    pins = {f"sdram_limit_{name}": round(1000 * nanoseconds)}
    with rig_of(plan, pins=pins) as rig, pytest.raises(CheckError, match=f"sdram_fault_{name} "):
        exercise(rig, frames=80)


@pytest.mark.parametrize(
    ("mistake", "fault"),
    [
        ({"sdram_dq_oe": 1}, "data"),
        ({"sdram_a": 0x20}, "start"),
        ({"sdram_ba": 1, "sdram_cas_n": 1}, "start"),
        ({"sdram_ras_n": 0, "sdram_cas_n": 1, "sdram_we_n": 1}, "state"),
        ({"sdram_ras_n": 0, "sdram_cas_n": 0, "sdram_we_n": 0}, "t_mrd"),
    ],
    ids=["contention", "wrong-mode", "no-refreshes", "row-opened-twice", "mode-set-twice"],
)
def test_the_model_fails_pins_that_are_stuck(plan, mistake, fault, monkeypatch):
    model = memory.sdram_model(plan.memory.params)
    header, body = model.verilog.split(");", 1)
    pins = [pin for pin in plan.memory.pins() if pin.direction == "out"]
    switches = tuple(Pin(f"stick_{pin.name}", "in", pin.bits + 1, "") for pin in pins)
    for pin in pins:
        name, switch = pin.name, f"stick_{pin.name}"
        header += f", input [{pin.bits}:0] {switch}"
        body = re.sub(rf"\b{name}\b", f"seen_{name}", body)
        body = f"wire [{pin.bits - 1}:0] seen_{name} = {switch}[0] ? {switch} >> 1 : {name};{body}"
    rigged = replace(model, verilog=f"{header});{body}", extra=(*model.extra, *switches))
    monkeypatch.setattr(memory.SdramBench, "companions", lambda bench: (rigged,))

    stuck = {f"stick_{name}": level << 1 | 1 for name, level in mistake.items()}
    with rig_of(plan, pins=stuck) as rig:
        rig.send(random_frames(plan, 1)[0])
        rig.run(5000)
        assert rig.peek(f"sdram_fault_{fault}")
