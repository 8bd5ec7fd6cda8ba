"""The packet queue alone, when it runs full and has room again within one packet."""

from support.clocked import pulse, simulate
from tconkit.rtl.inputs.ddp.entries import MARK, Verdict
from tconkit.rtl.inputs.ddp.queue import PacketQueue

END = MARK.const({"is_end": 1, "verdict": Verdict.TAKEN}).as_bits()


def test_a_packet_that_has_lost_a_word_is_dropped_whole():
    queue, words, verdicts = PacketQueue(64), [], []

    async def put(context, *data, lanes=1):
        for word in data:
            context.set(queue.i.p, {"word": word, "lanes": lanes})
            await pulse(context, queue.i.valid)

    async def end(context):
        await put(context, END, lanes=0)
        verdicts.extend(await context.tick().sample(queue.verdicts.p).until(queue.verdicts.valid))

    async def drain(context):
        context.set(queue.o.ready, 1)
        for _ in range(100):
            if context.get(queue.o.valid & queue.o.p.lanes.any()):
                words.append(context.get(queue.o.p.word))
            await context.tick()

    async def bench(context):
        await put(context, *range(50))
        await end(context)
        await put(context, *range(100, 145))
        await drain(context)
        await end(context)
        await put(context, 200)
        await end(context)
        await drain(context)

    simulate(queue, bench)
    assert list(map(Verdict, verdicts)) == [Verdict.TAKEN, Verdict.OVERFLOW, Verdict.TAKEN]
    assert words == [*range(50), 200]
