"""Two clients on one memory, of which one stalls for ever in the middle of its lines."""

import random

import pytest
from amaranth.sim import Simulator

from tconkit.design.memory.keys import Memory
from tconkit.design.memory.layout import MapRegion
from tconkit.design.params import Region
from tconkit.rtl.controller import core_of


async def put(context, stream, values):
    context.set(stream.valid, 1)
    for value in values:
        context.set(stream.p, value)
        await context.tick().until(stream.ready)
    context.set(stream.valid, 0)


async def write_line(context, port, line, words):
    await put(context, port.write_line, [line])
    await put(context, port.write_data, words)
    await context.tick().until(port.written)


async def read_line(context, port, line, count):
    await put(context, port.read_line, [line])
    data = port.read_data
    context.set(data.ready, 1)
    words = [(await context.tick().sample(data.p).until(data.valid))[0] for _ in range(count)]
    context.set(data.ready, 0)
    return words


async def access(context, word, **fields):
    for name, value in {**fields, "request": 1}.items():
        context.set(getattr(word, name), value)
    await context.tick()
    context.set(word.request, 0)
    return (await context.tick().sample(word.read_data).until(word.done))[0]


@pytest.mark.slow_but("bram")
@pytest.mark.parametrize("kind", ["bram", "spram"])
def test_a_stalled_client_holds_up_neither_the_other_nor_its_own_words(kind):
    regions = (Region("frames", 5, 9, 3, 0), MapRegion("map", 20, 7, 3, 0))
    core = core_of(Memory(kind=kind).resolve(regions, None))
    frames, words = core.ports
    bits = random.Random(1).getrandbits
    finished = []

    async def bench(context):
        line = [bits(20) for _ in range(7)]
        await write_line(context, words, 2, line)
        # Half a line written, and reads that nobody takes.
        await put(context, words.write_line, [0])
        await put(context, words.write_data, [1, 2, 3, 4, 5])
        await put(context, words.read_line, [2, 2])

        pictures = {number: [bits(5) for _ in range(9)] for number in (1, 0, 2)}
        for number, picture in pictures.items():
            await write_line(context, frames, number, picture)
        for index in (6, 3):
            change = {"write": 1, "write_data": 0xABCDE, "mask": 0x0FF00}
            assert await access(context, words.word, line=2, index=index, **change) == line[index]
            line[index] = line[index] & 0xF00FF | 0x0BC00
        for index in range(7):
            assert await access(context, words.word, line=2, index=index, write=0) == line[index]
        for number in (2, 0, 0, 1):
            assert await read_line(context, frames, number, 9) == pictures[number]
        finished.append(True)

    simulator = Simulator(core)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run_until(1500e-6)
    assert finished
