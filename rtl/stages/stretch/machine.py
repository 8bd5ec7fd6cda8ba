"""The small machine that solves the `stretch` curve: a program ROM, a memory and one adder.

`assembler.py` has the table of its instructions. Each goes through this pipeline, where S is the
number of the accumulator's slices:

| stage      | what happens                                                                       |
| ---------- | ---------------------------------------------------------------------------------- |
| -3, -2     | the ROM reads the word at `counter`                                                |
| -1         | it is `fetched`, and steers `counter`; the two words behind it are on their way    |
| 0          | the loop's index is added to its addresses                                         |
| 1, 2       | the memory reads `source`; in 2, the flag decides whether the operand is taken     |
| 3          | the operand arrives, and is halved and negated                                     |
| 4 to 3 + S | the slices add, from the lowest up                                                 |
| 4 + S      | `value` and `result` come out; a TEST sets the flag, which shows in the next clock |
| 5 + S      | the memory writes `target`                                                         |

Nothing is forwarded, and nothing stalls. The next instruction can use the accumulator, but a stored
word can be read only 5 + S instructions later, and the flag 3 + S later. The assembler adds waits.
"""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...parts.accumulator import SlicedAccumulator
from ...parts.delays import delayed
from ...parts.logic import kept
from ...parts.ram import RAM_LATENCY, Ram
from .assembler import BRANCH_DELAY, Program, Result


class Machine(wiring.Component):
    """Runs an assembled `program`, an instruction a clock, from a pulse of `start` until `done`.

    start: may pulse from the third clock after reset on.
    value, result: the accumulator after each instruction, and what the instruction says of it.
    write_*: stores a word while the machine stands still.
    peek, peek_address: reads a word while it stands still, to `word`, PEEK_LATENCY clocks later.
    """

    PEEK_LATENCY = RAM_LATENCY + 1

    def __init__(self, program: Program) -> None:
        self._program = program
        super().__init__(
            {
                "start": In(1),
                "done": Out(1),
                "value": Out(program.word_bits),
                "result": Out(Result),
                "write_enable": In(1),
                "write_address": In(program.address_bits),
                "write_data": In(program.word_bits),
                "peek": In(1),
                "peek_address": In(program.address_bits),
                "word": Out(program.word_bits),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        program = self._program
        words = program.words
        m.submodules.program = rom = Ram(program.layout.size, len(words), words, read_only=True)
        m.submodules.memory = ram = Ram(program.word_bits, len(program.memory), program.memory)
        fetched = program.layout(rom.read_data)
        index = self._sequence(m, rom.read_address, fetched)
        stages = [delayed(m, fetched, name="stage0")]
        for number in range(1, program.result_latency + 1):
            stages.append(delayed(m, stages[-1], name=f"stage{number}"))

        def address(base: Value, is_indexed: Value) -> Value:
            offset = delayed(m, Mux(is_indexed, index, 0))
            return (base + offset)[: program.address_bits]

        source = address(stages[0].source, fetched.source_indexed)
        target = delayed(m, address(stages[0].target, fetched.target_indexed), len(stages) - 1)
        flag = Signal(reset_less=True)
        m.d.comb += [
            ram.read_address.eq(delayed(m, Mux(self.peek, self.peek_address, source))),
            self.word.eq(ram.read_data),
            self.value.eq(self._accumulate(m, stages, ram.read_data, flag)),
            self.result.eq(stages[-1].result),
        ]

        def results_in(*results: Result) -> Value:
            return delayed(
                m, stages[-2].result.matches(*results), reset=True, name="result_matches"
            )

        is_negative = self.value[-1]
        with m.If(results_in(Result.TEST)):
            m.d.sync += flag.eq(~is_negative)
        stores = results_in(Result.STORE, Result.RECTIFY)
        # As a Mux, this would become a reset, which routes slowly.
        passes = ~(results_in(Result.RECTIFY) & is_negative)
        word = Mux(stores, self.value, self.write_data)
        m.d.comb += [
            ram.write_enable.eq(delayed(m, stores | self.write_enable)),
            ram.write_address.eq(delayed(m, Mux(stores, target, self.write_address))),
            ram.write_data.eq(delayed(m, word & passes.replicate(len(word)))),
        ]
        return m

    def _sequence(self, m: Module, fetch: Signal, now: Any) -> Value:
        """Step the address of the next instruction. Returns the inner loop's index, less one."""
        program = self._program
        counter = Signal.like(fetch, reset_less=True)
        running = Signal()
        is_new = Signal(init=1)
        m.d.sync += is_new.eq(kept(m, is_new & ~self.start))
        stops = running & now.stops
        m.d.sync += [running.eq(self.start | (running & ~stops)), self.done.eq(stops)]
        m.d.comb += fetch.eq(counter)
        branches = jumps = now.ends_inner & now.ends_outer
        firsts = {}
        for loop in ("outer", "inner"):
            starts, ends = now[f"starts_{loop}"], now[f"ends_{loop}"]
            count_bits = program.longest_loop[loop == "inner"].bit_length() + 1
            left = Signal(signed(count_bits), reset_less=True, name=f"{loop}_left")
            first = Signal.like(counter, reset_less=True, name=f"{loop}_first")
            with m.If(starts):
                m.d.sync += left.eq(Cat(now.source, now.target))
            with m.Elif(ends):
                m.d.sync += left.eq(left - 1)
            with m.If(delayed(m, starts)):
                m.d.sync += first.eq(counter)
            branches, firsts[loop] = branches | (ends & ~left[-1]), first
        loop_start = Mux(now.ends_inner, firsts["inner"], firsts["outer"])
        target = Mux(jumps, program.return_address, loop_start)
        following = Mux(kept(m, branches), kept(m, target), counter + running)
        # `is_new` resets the counter. It lasts until the first start, since just after reset the
        # ROM may still give a word that branches.
        m.d.sync += counter.eq(Mux(is_new, 0, following))
        return delayed(m, left, BRANCH_DELAY)

    def _accumulate(self, m: Module, stages: list[Any], word: Value, flag: Value) -> Value:
        m.submodules.accumulator = accumulator = SlicedAccumulator(len(word), self._program.slices)
        step = stages[3]
        takes = delayed(m, stages[2].takes | (stages[2].takes_if_flag & flag))
        m.d.comb += [
            accumulator.fresh.eq(step.fresh),
            accumulator.double.eq(step.double),
            accumulator.takes.eq(takes),
            accumulator.negate.eq(step.negate),
            accumulator.operand.eq(Mux(step.halve, word[1:], word)),
        ]
        return accumulator.value
