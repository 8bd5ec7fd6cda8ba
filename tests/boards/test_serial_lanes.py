"""LVDS on a board: its clocks, its serial pins, and the chip's ratings."""

import numpy as np
import pytest
from amaranth.hdl import ClockDomain, Module
from amaranth.sim import Simulator

from support import plan_of, random_frames, through_model
from support.boards import preset, shown_pattern, simulation_of
from tconkit.boards.fitting.top import Fitting
from tconkit.design.errors import InputError
from tconkit.rtl.link.serialiser import Serialiser


def scanning(mhz, kind="lvds", source="stream", **keys):
    output = {"kind": kind, "modeline": f"{mhz} 16 18 20 40 8 10 12 20", **keys}
    if source == "parallel":
        tables = {"input": {"kind": source, "modeline": output["modeline"]}, "output": output}
    else:
        tables = {"output": output}
    return plan_of(width=16, height=8, bus="none", tables=tables)


@pytest.mark.parametrize("phase", range(0, 14, 3))
def test_words_leave_in_order_and_are_taken_well_clear_of_their_change(phase):
    m = Module()
    m.domains += [ClockDomain("pixel"), ClockDomain("serial", reset_less=True)]
    m.submodules.serialiser = serialiser = Serialiser(1, 7)
    words, bits = list(range(85, 109)), []

    async def send(context):
        for word in words:
            context.set(serialiser.symbols[0], word)
            await context.tick("pixel")

    async def receive(context):
        async for *_, pair in context.tick("serial").sample(serialiser.pairs[0]):
            bits.append(f"{pair:02b}"[::-1])

    simulator = Simulator(m)
    simulator.add_clock(4e-9, domain="serial", phase=0.5e-9)
    simulator.add_clock(14e-9, domain="pixel", phase=(phase + 1) * 1e-9)
    simulator.add_testbench(send)
    simulator.add_process(receive)
    simulator.run()
    start = "".join(bits).index("".join(f"{word:07b}"[::-1] for word in words[3:17]))
    # Word 4 completes a pair at the fifth pixel edge. Two registers follow the shifter.
    changed, taken = phase + 1 + 4 * 14, 0.5 + 4 * (start // 2 - 3)
    assert 2 * 4 <= taken - changed <= 3 * 4


def test_the_preset_has_its_clocks_and_pairs_within_the_ratings():
    fitting = Fitting(preset("lvds-1024x600"), "ulx3s-25f")
    rates = fitting.clocks.rates
    assert rates["pixel"] == pytest.approx(51.2e6, rel=0.005)
    assert rates["serial"] == pytest.approx(3.5 * rates["pixel"], rel=1e-12)
    assert fitting.warnings == fitting.plan.warnings == []


def test_each_lane_is_on_the_header_pair_that_the_manual_names():
    fitting = Fitting(scanning(100, links=2), "ulx3s-25f")
    sites = {wire.name: wire.sites[0] for wire in fitting.wiring.wires}
    lanes = "lane3 clock lane2 lane1 lane0 lane4 lane5 lane6 clock2 lane7"
    for number, lane in enumerate(lanes.split(), start=17):
        site, header = sites[f"lvds_{lane}"], f"gpio_0:{number}+ gpio_0:{number}-"
        assert [site.pin, site.negative] == [s.pin for s in fitting.chip.sites(header)]


@pytest.mark.parametrize(
    ("kind", "mhz", "parts"),
    [
        ("lvds", 57.1, []),
        ("lvds", 69.3, ["LVDS lanes", "rating of 200 MHz for its 3.3 V pins,", "up to 57.1 MHz"]),
        ("dvi", 40, []),
        ("dvi", 74.25, ["DVI lanes run at 371.25", "250 MHz for its double", "up to 40 MHz"]),
    ],
)
def test_a_rate_beyond_a_rating_gets_a_warning(kind, mhz, parts):
    warnings = [w for w in Fitting(scanning(mhz, kind), "ulx3s-25f").warnings if "rating" in w]
    assert len(warnings) == bool(parts)
    assert [part for part in parts if part not in warnings[0]] == []


def test_only_an_ecp5_serialises_it():
    with pytest.raises(InputError, match="only on an ECP5"):
        Fitting(scanning(25), "icebreaker")


@pytest.mark.slow
def test_the_pattern_is_decoded_from_the_serial_pins():
    plan = scanning(50)
    with simulation_of(plan, "ulx3s-25f") as board:
        np.testing.assert_array_equal(board.frames(3), shown_pattern(plan, 3))


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{"links": 2, "mapping": "jeida"}, {"bits": 18}])
def test_parallel_video_comes_out_of_the_serial_pins(keys):
    plan = scanning(60, source="parallel", **keys)
    frames = random_frames(plan, 4)
    assert Fitting(plan, "ulx3s-25f").clocks.plls[0].reference == "parallel"
    with simulation_of(plan, "ulx3s-25f") as board:
        board.run(3000)
        for frame in frames:
            board.play(frame)
        np.testing.assert_array_equal(board.frames(3), through_model(plan, frames[:3]))
