"""A design as a component in an Amaranth design, and arrays in place of files."""

import numpy as np
import pytest
from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator
from pydantic import ValidationError

from support import flat, through_model
from tconkit.design import (
    Compensate,
    Design,
    Gamma,
    InputError,
    Overdrive,
    Pair,
    Plan,
    Transflective,
    Video,
    load_plan,
)
from tconkit.design.inputs import Parallel
from tconkit.design.outputs import Rgb
from tconkit.gen import generate
from tconkit.rtl import Pipeline

VIDEO = Video(width=5, height=2, bits=4, pixels_per_clock=2)
CODES = np.arange(16)


def initiator(address_bits, *features):
    """The members that amaranth-soc documents for 32 bits of data with a granularity of 8."""
    members = {"adr": Out(address_bits), "dat_w": Out(32), "dat_r": In(32), "sel": Out(4)}
    members |= {"cyc": Out(1), "stb": Out(1), "we": Out(1), "ack": In(1)}
    return wiring.Signature(members | dict.fromkeys(features, In(1))).create()


async def access(context, bus, address, value=None):
    """Returns the word that was read, and whether the answer was `ack`."""
    levels = {"adr": address // 4, "we": value is not None, "dat_w": value or 0, "sel": 15}
    for name, level in (levels | {"cyc": 1, "stb": 1}).items():
        context.set(getattr(bus, name), level)
    answer = await context.tick().sample(bus.dat_r, bus.ack).until(bus.ack | getattr(bus, "err", 0))
    context.set(bus.stb, 0)
    await context.tick()
    return answer


def simulate(m, *benches):
    simulator = Simulator(m)
    simulator.add_clock(1e-8)
    finished = []

    def noting(bench):
        async def run(context):
            await bench(context)
            finished.append(bench)

        return run

    for bench in benches:
        simulator.add_testbench(noting(bench))
    simulator.run_until(1500e-8)
    assert len(finished) == len(benches)


def test_two_connect_to_each_other_and_to_a_bus_and_bear_back_pressure():
    m = Module()
    m.submodules.first = first = Pipeline.of(Gamma(table=15 - CODES), VIDEO)
    m.submodules.second = second = Pipeline.of(Gamma(table=CODES // 2), VIDEO, has_bus=False)
    wiring.connect(m, first.o, second.i)
    wiring.connect(m, bus := initiator(14), first.bus)
    random = np.random.default_rng(0)
    frames = random.integers(0, 16, (6, 2, 3, 2, 3))  # frame, line, beat, lane, channel
    got = []

    async def source(context):
        for number, frame in enumerate(frames):
            if number == 4:
                context.set(first.i.valid, 0)
                await access(context, bus, first.plan.registers["gamma.bypass"].address, 1)
                await context.tick().repeat(300)
            for y, x in np.ndindex(2, 3):
                beat = {"pixels": frame[y, x].tolist(), "sof": x == y == 0, "eol": x == 2}
                context.set(first.i.p, beat)
                context.set(first.i.valid, 1)
                await context.tick().until(first.i.ready)
        context.set(first.i.valid, 0)

    async def sink(context):
        await context.tick().repeat(200)
        while len(got) < 36:
            context.set(second.o.ready, is_ready := int(random.random() < 0.3))
            *_, is_valid, beat = await context.tick().sample(second.o.valid, second.o.p)
            if is_valid and is_ready:
                got.append(([list(pixel) for pixel in beat.pixels], beat.sof, beat.eol))

    simulate(m, source, sink)
    pixels, starts, ends = zip(*got, strict=True)
    wanted = np.concatenate([15 - frames[:4], frames[4:]]) // 2
    np.testing.assert_array_equal(
        np.reshape(pixels, (6, 2, 6, 3))[:, :, :5], wanted.reshape(6, 2, 6, 3)[:, :, :5]
    )
    assert (starts, ends) == ((1, 0, 0, 0, 0, 0) * 6, (0, 0, 1) * 12)


@pytest.mark.parametrize("features", [(), ("err",)])
def test_a_refused_access_ends_with_err_if_the_bus_has_that(features):
    m = Module()
    m.submodules.tcon = tcon = Pipeline(Design(name="tv", video=VIDEO), has_err=bool(features))
    wiring.connect(m, bus := initiator(14, *features), tcon.bus)

    async def host(context):
        assert await access(context, bus, 0) == (tcon.plan.control.params.identity, 1)
        assert await access(context, bus, 0x7000) == (0, not features)

    simulate(m, host)


def test_it_names_its_domains_and_keeps_pins_that_are_no_stream():
    video, mode = Video(width=640, height=480), "640x480@60"
    tcon = Pipeline(
        Design(name="tv", video=video, input=Parallel(mode=mode), output=Rgb(mode=mode))
    )
    assert set(tcon.domains) == {"sync", "parallel", "pixel"}
    assert tcon.domains["pixel"] == 25.175e6
    assert set(tcon.signature.members) == {"bus", "pins"}
    assert {"parallel_de", "rgb_de"} <= set(tcon.pins.signature.members)


def plan_of_stage(stage):
    return Plan(Design(name="tv", video=Video(width=4, height=2, bits=4), stages=[stage]))


@pytest.mark.parametrize(
    ("stage", "codes"),
    [
        (lambda: Gamma(table=np.array([CODES, 15 - CODES, CODES // 2])), {6, 9, 3}),
        (lambda: Gamma(table=np.linspace(0, 1, 16) ** 2), {2}),
        (lambda: Pair(table=np.array([CODES // 2, CODES]), layout="columns"), {3, 6}),
        (lambda: Transflective(table=CODES / 2, mode="reflective"), {3}),
        (lambda: Compensate(map=np.full((2, 4), 2.0)), {8}),
        (lambda: Overdrive(table=np.tile([0, 12, 15], (3, 1)), threshold=0), {9}),
    ],
    ids=["gamma", "curve", "pair", "transflective", "compensate", "overdrive"],
)
def test_an_array_stands_for_a_file(stage, codes):
    plan = plan_of_stage(stage())
    _, shown = through_model(plan, [flat(plan, 0), flat(plan, 6)])
    assert set(shown.ravel().tolist()) == codes


def test_a_wrong_array_is_refused_and_a_right_one_reaches_the_generated_folder(tmp_path):
    with pytest.raises(InputError, match="it has 15 rows, and needs 16"):
        plan_of_stage(Gamma(table=CODES[1:]))
    with pytest.raises(ValidationError, match="array of numbers"):
        Gamma(table=np.array(["a"]))
    generate(plan_of_stage(Gamma(table=15 - CODES)), tmp_path)
    table = load_plan(tmp_path / "tv.design.toml").registers["gamma.table"].item
    assert table.values.tolist() == [(15 - CODES).tolist()] * 3
