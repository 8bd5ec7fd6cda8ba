"""The order and the times of `[power]`, for all time, whatever the switch and the video do."""

from dataclasses import replace

import pytest
from amaranth.hdl import Cat, DomainRenamer, EnableInserter, Module, Mux, Signal

from support.formal import Proof
from support.raster import raster_plan
from tconkit.rtl.power.core import PowerCore

TICK_CLOCKS = 8
# The defaults, in ticks of 0.1 ms; and none, with which a whole round is short enough to cover.
DEFAULTS = {
    "off": 5000, "supply_to_reset": 100, "reset_to_setup": 1200, "supply_to_video": 1500,
    "video_to_backlight": 2000, "backlight_to_video": 2000, "video_to_supply": 350,
}  # fmt: skip


class Switched:
    """A PowerCore with a video pin and a light. Its pixel clock skips any clocks, or stops."""

    def __init__(self, times, keys):
        table = {f"{name}_ms": ticks / 10 for name, ticks in times.items()}
        table |= {"clock_mhz": 0.1, **keys}
        if "setup" not in keys:
            del table["reset_to_setup_ms"]
        plan = raster_plan({"kind": "rgb"}, {"kind": "backlight"}, power=table)
        params = replace(plan.power.params, clock=TICK_CLOCKS * 1e4)
        params = replace(params, spi=params.spi and replace(params.spi, half_clocks=4))
        m, pixel_clock, given = Module(), Signal(), Signal(2)
        m.submodules.core = self.core = core = PowerCore(params)
        self.video, self.pwm = Signal(), Signal()
        pins = {pin.name: pin for pin in plan.block_pins()}
        core.gate(m, pins["rgb_de"], given[0], self.video)
        core.gate(m, pins["backlight_pwm"], given[1], self.pwm)
        self.proof = Proof(
            DomainRenamer({"pixel": "sync"})(EnableInserter({"pixel": pixel_clock})(m))
        )
        self.proof.free(pixel_clock, given, core.ended, core.is_offered)
        self.proof.free(core.pins.panel_on, core.regs.on)
        self.tick = self.proof.inner("tick_q1", "core")

    def age(self, restarts):
        """The ticks since the last clock with `restarts`. So many less one are whole periods."""
        age = Signal(14)
        self.proof.m.d.sync += age.eq(Mux(restarts, 0, age + (self.tick & ~age.all())))
        return age


def claim_the_order(dut, times):
    proof, pins, past = dut.proof, dut.core.pins, dut.proof.past
    supply, reset_n, light = pins.panel_supply, pins.panel_reset_n, pins.panel_backlight
    driven = pins.panel_video
    serial = [getattr(pins, pin.name) for pin in dut.core.params.spi_pins()]
    sending = Cat(serial[1:]).any() | (~serial[0] & past(reset_n) & reset_n) if serial else 0

    proof.holds(~Cat(reset_n, light, driven, dut.video, dut.pwm, *serial).any(), when=~supply)
    proof.holds(driven, when=dut.video)
    proof.holds(reset_n & ~sending, when=driven)
    proof.holds(driven, when=light | dut.pwm)
    proof.holds(past(light), when=dut.pwm)

    # A picture counts if it ended while the pins were driven.
    has_picture = proof.state(dut.core.ended & driven, ~driven)
    ages = {
        "supply": dut.age(supply != past(supply)),
        "reset": dut.age(~reset_n),
        "picture": dut.age(~has_picture),
        "ended": dut.age(past(dut.core.ended)),
        "light": dut.age(light),
        "video": dut.age(driven | sending),
    }
    proof.holds(ages["supply"] > times["off"], when=supply & ~past(supply))
    proof.holds(ages["supply"] > times["supply_to_reset"], when=reset_n & ~past(reset_n))
    proof.holds(ages["reset"] > times["reset_to_setup"], when=sending)
    proof.holds(ages["supply"] > times["supply_to_video"], when=driven)
    proof.holds(has_picture & (ages["picture"] > times["video_to_backlight"]), when=light)
    proof.holds(ages["ended"] <= 1001, when=light)
    proof.holds(ages["light"] > times["backlight_to_video"], when=~driven & past(driven))
    proof.holds(ages["video"] > times["video_to_supply"], when=~supply & past(supply))
    return ages, has_picture


def state_the_invariants(dut, times, ages, has_picture):
    """What induction needs to know of the inside. Each is proved too."""
    proof, core = dut.proof, dut.core
    state, left = (proof.inner(name, "core", "sequencer") for name in ("state", "left"))
    off, powered, released, setup, settling, showing, dimming, closing, _, draining = state
    proof.holds(sum(state) == 1)
    prescaler = proof.inner("prescaler", "core")
    proof.holds((prescaler >= -1) & (prescaler <= TICK_CLOCKS - 2))
    proof.holds(left >= -1)

    is_open, seen = proof.inner("is_open", "core"), proof.inner("has_picture", "core")
    ask, answer = (
        [proof.inner(f"stage{n}", "core", way) for n in (0, 1)] for way in ("ask", "answer")
    )
    chain = Cat(is_open, *ask, core.pins.panel_video, *answer)
    proof.holds(sum(chain[1:] ^ chain[:-1]) <= 1)
    proof.holds(chain == 0, when=~(showing | dimming | closing))
    proof.holds(has_picture & chain[1:].all(), when=seen)
    timeout = proof.inner("timeout", "core")
    proof.holds((timeout >= -1) & (ages["ended"] + timeout == 999), when=seen)

    before_video = times["supply_to_reset"] + times["reset_to_setup"]
    least = [
        (off, "supply", times["off"] - left),
        (powered, "supply", times["supply_to_reset"] - left),
        (released, "supply", before_video - left),
        (released, "reset", times["reset_to_setup"] - left),
        (setup, "supply", before_video),
        (~(off | powered | released | draining), "reset", times["reset_to_setup"] + 1),
        (settling, "supply", times["supply_to_video"] - left),
        (showing | dimming | closing, "supply", times["supply_to_video"] + 1),
        (dimming, "light", times["backlight_to_video"] - left),
        (closing, "light", times["backlight_to_video"] + 1),
        (draining, "video", times["video_to_supply"] - left),
    ]
    for is_in, age, ticks in least:
        proof.holds(ages[age] >= ticks, when=is_in & dut.tick)
    is_counting = showing & seen & ~proof.inner("loads", "core", "sequencer")
    proof.holds(ages["picture"] >= times["video_to_backlight"] - left, when=is_counting & dut.tick)
    # Until it is switched off, the gate only opens.
    proof.holds(is_open | (chain == 0), when=showing | dimming)
    if core.params.spi:
        steps = ["idle", "fetch", "low", "high", "tail", "delay"]
        inside = [proof.inner(f"in_{name}", "core", "sender") for name in steps]
        proof.holds(sum(inside) == 1)
        is_sending = proof.inner("send", "core", "sequencer") & ~proof.inner(
            "sent", "core", "sender"
        )
        proof.holds(inside[0] | is_sending)


SETUP = {"setup": ["11", "delay 120", "3A 66"], "shutdown": ["10"], "spi": "4-wire"}


@pytest.mark.slow
def test_the_order_and_the_times_hold(tmp_path):
    dut = Switched(DEFAULTS, SETUP)
    state_the_invariants(dut, DEFAULTS, *claim_the_order(dut, DEFAULTS))
    dut.proof.reaches(dut.tick)
    dut.proof.check(tmp_path, "prove", 18)


@pytest.mark.slow
def test_the_claims_are_met_by_a_whole_round(tmp_path):
    times = dict.fromkeys(DEFAULTS, 0)
    dut = Switched(times, {})
    state_the_invariants(dut, times, *claim_the_order(dut, times))
    was_lit = dut.proof.state(dut.pwm & dut.video, 0)
    dut.proof.reaches(was_lit & ~dut.core.pins.panel_supply)
    dut.proof.check(tmp_path, "prove", 18, 160, cover_from=159)
