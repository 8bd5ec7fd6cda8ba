"""The instructions of the small machine that solves the `stretch` curve, and their assembler.

An instruction is one word, whose fields all act together; a word of zeros does nothing. Addresses
have A bits, and the other fields are counted from bit 2 A. `machine.py` has the pipeline.

| bits     | field            | written as         | what it does                                 |
| -------- | ---------------- | ------------------ | -------------------------------------------- |
| low A    | `source`         | a step's operand   | the operand's address                        |
| next A   | `target`         | `store`, `rectify` | the result's address                         |
| 0        | `source_indexed` | an array           | adds the inner loop's count to `source`      |
| 1        | `target_indexed` | an array           | the same for `target`                        |
| 2        | `fresh`          | `load`             | the accumulator starts from 0                |
| 3        | `double`         | `double`           | it starts from twice itself                  |
| 4        | `takes`          | an operand         | the operand is added to it                   |
| 5        | `takes_if_flag`  | `slot.if_flag`     | the same, only if the flag is set            |
| 6        | `halve`          | `slot.half`        | the operand moves right; a 0 comes in on top |
| 7        | `negate`         | `-slot`            | the operand, once halved, is subtracted      |
| 8        | `stops`          | `stop`             | ends the run                                 |
| 9        | `starts_inner`   | `each(n)`          | the count is n - 2, held in both addresses   |
| 10       | `ends_inner`     | its end            | counts down; repeats unless the count was -1 |
| 11       | `starts_outer`   | `rounds(n)`        | as 9, with a count of its own                |
| 12       | `ends_outer`     | its end            | as 10                                        |
| 13 to 15 | `result`         | `emit` and others  | a `Result`                                   |

Bits 10 and 12 together mark the program's end, and jump to the place of `mark_return`. With no bit
of its own for that, one LUT decides on every branch.

Bits 8 to 12 act only after two more instructions. So two empty words follow a loop's start, and its
end is marked in its last word but two. Since a count runs from n - 2 down to -1, an indexed address
is that of the array's word 1.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any

from amaranth.lib import data

SLICE_BITS = 11
"""The accumulator is cut into slices of this width, each a clock behind the one below it."""

BRANCH_DELAY = 2
"""Instructions that still run after one that starts or ends a loop, jumps or stops."""

_FLAG = -1  # stands for the flag where an address is wanted


class Result(IntEnum):
    """What becomes of the accumulator after an instruction."""

    NOTHING = 0
    TEST = 1  # the flag says whether it is zero or more
    STORE = 2  # stored at `target`
    RECTIFY = 3  # stored, with 0 in place of a negative value
    # The machine only hands these on, to the curve's table. `Solver` says what they mean there.
    REWIND = 4
    OFFSET = 5
    ROW = 6


def instruction_layout(address_bits: int) -> data.StructLayout:
    """A word of the program, as in the table above."""
    switches = ("fresh", "double", "takes", "takes_if_flag", "halve", "negate")
    flow = ("stops", "starts_inner", "ends_inner", "starts_outer", "ends_outer")
    return data.StructLayout(
        {
            "source": address_bits,
            "target": address_bits,
            **dict.fromkeys(("source_indexed", "target_indexed", *switches, *flow), 1),
            "result": Result,
        }
    )


def _packed(layout: data.StructLayout, words: list[dict[str, Any]]) -> list[int]:
    """Each word's fields as one number. `layout.const` does the same, but far more slowly."""
    places = {name: (1 << place.width, place.offset) for name, place in layout}
    return [
        sum(value % places[name][0] << places[name][1] for name, value in word.items())
        for word in words
    ]


@dataclass(frozen=True)
class Slot:
    """A word of the machine's memory, or with `indexed`, an array's word in each pass of a loop.

    As an operand it may be negated, halved, or taken only if the flag is set.
    """

    address: int
    indexed: bool = False
    negate: bool = False
    halve: bool = False
    gated: bool = False

    def __neg__(self) -> "Slot":
        return replace(self, negate=not self.negate)

    def __getitem__(self, index: int) -> "Slot":
        return Slot(self.address + index)

    def after(self, words: int) -> "Slot":
        return replace(self, address=self.address + words)

    @property
    def half(self) -> "Slot":
        return replace(self, halve=True)

    @property
    def if_flag(self) -> "Slot":
        return replace(self, gated=True)

    def at(self, index: int) -> int:
        return self.address + index * self.indexed


@dataclass
class Step:
    operand: Slot | None = None
    fresh: bool = False
    double: bool = False
    result: Result = Result.NOTHING
    target: Slot | None = None
    wait: int = 0

    def store(self, target: Slot) -> None:
        self.result, self.target = Result.STORE, target

    def rectify(self, target: Slot) -> None:
        self.result, self.target = Result.RECTIFY, target

    def emit(self, result: Result) -> None:
        self.result = result

    def fields(self) -> dict[str, Any]:
        fields = {"fresh": self.fresh, "double": self.double, "result": self.result}
        for name, slot in (("source", self.operand), ("target", self.target)):
            if slot:
                # The index register runs from count - 2 down to -1.
                fields |= {name: slot.address + slot.indexed, f"{name}_indexed": slot.indexed}
        if slot := self.operand:
            fields["takes_if_flag" if slot.gated else "takes"] = True
            fields |= {"halve": slot.halve, "negate": slot.negate}
        return fields


@dataclass
class _Loop:
    count: int
    is_inner: bool
    body: list["Step | _Loop"] = field(default_factory=list)
    wait: int = 0


class Program:
    """A program for words of `word_bits` bits, written by calling its methods in order.

    It has no branches, so it always takes the same time. Each step gives the accumulator a new
    value, and returns a handle that says where the value goes. `assemble` adds the waits that the
    machine's pipeline needs. The first `stop` ends the run after reset; each later run goes on from
    there, and at the program's end jumps back to the place of `mark_return`.

    After `assemble`: `words`, `return_address`, and `clocks` for one of those later runs, from the
    clock of `start` to that of `done`, both counted. `first_clocks` is for the run after reset.
    """

    def __init__(self, word_bits: int) -> None:
        self.word_bits = word_bits
        self.slices = -(-word_bits // SLICE_BITS)
        self.result_latency = 4 + self.slices
        self.memory: list[int] = []
        self.longest_loop = {True: 2, False: 2}
        self._constants: dict[int, Slot] = {}
        self._parts: list[list[Step | _Loop]] = [[]]
        self._body = self._parts[0]

    def array(self, length: int) -> Slot:
        """New words. Reset leaves them alone, so the program must set them before it reads them."""
        self.memory += [0] * length
        return Slot(len(self.memory) - length, indexed=True)

    def scalar(self) -> Slot:
        return self.array(1)[0]

    def constant(self, value: int) -> Slot:
        if value not in self._constants:
            self._constants[value] = self.scalar()
            self.memory[-1] = value % (1 << self.word_bits)
        return self._constants[value]

    def load(self, operand: Slot | None = None) -> Step:
        """accumulator = operand, or 0."""
        return self._append(Step(operand, fresh=True))

    def add(self, operand: Slot | None = None) -> Step:
        """accumulator += operand."""
        return self._append(Step(operand))

    def double(self, operand: Slot | None = None) -> Step:
        """accumulator = 2 × accumulator + operand."""
        return self._append(Step(operand, double=True))

    @contextmanager
    def each(self, count: int) -> Iterator[None]:
        """An inner loop, which goes through arrays from word count - 1 down to word 0."""
        yield from self._loop(_Loop(count, is_inner=True))

    @contextmanager
    def rounds(self, count: int) -> Iterator[None]:
        """An outer loop."""
        yield from self._loop(_Loop(count, is_inner=False))

    def mark_return(self) -> None:
        self._start_part()

    def stop(self) -> None:
        self._start_part()

    def assemble(self) -> None:
        setup, ending, work = self._parts
        for run in (setup + ending, work + ending):
            while _Timing(self.result_latency).adds_waits(run):
                pass
        count_bits = max(self.longest_loop.values()).bit_length() + 1
        self.address_bits = max(len(self.memory).bit_length(), -(-count_bits // 2))
        self.layout = instruction_layout(self.address_bits)
        words = [{}, *self._flat(setup)]
        self.return_address = len(words)
        # Counts and the last row of the table are in place by the time the machine stops.
        rest: list[dict[str, Any]] = [{}] * (self.result_latency + 2)
        words += [*self._flat(ending), *rest, {"stops": True}, *[{}] * (BRANCH_DELAY + 1)]
        jump = {"ends_inner": True, "ends_outer": True}
        words += [*self._flat(work), jump, *[{}] * BRANCH_DELAY]
        self.words = _packed(self.layout, words)
        first, later = _Timing(self.result_latency), _Timing(self.result_latency)
        first.adds_waits(setup + ending)
        later.adds_waits(work + ending)
        self.first_clocks = first.now + len(rest) + 2 * (BRANCH_DELAY + 1)
        self.clocks = later.now + len(rest) + 3 * (BRANCH_DELAY + 1)

    def _append(self, step: Step) -> Step:
        self._body.append(step)
        return step

    def _start_part(self) -> None:
        self._body = []
        self._parts.append(self._body)

    def _loop(self, loop: _Loop) -> Iterator[None]:
        self.longest_loop[loop.is_inner] = max(self.longest_loop[loop.is_inner], loop.count)
        self._body.append(loop)
        outside, self._body = self._body, loop.body
        yield
        # The end is announced by an earlier instruction, which must be the loop's own.
        tail = loop.body[-BRANCH_DELAY - 1 :]
        own = next((n for n, step in enumerate(reversed(tail)) if isinstance(step, _Loop)), None)
        for _ in range(BRANCH_DELAY + 1 - (len(tail) if own is None else own)):
            self.add()
        self._body = outside

    def _flat(self, body: list[Step | _Loop]) -> list[dict[str, Any]]:
        words: list[dict[str, Any]] = []
        for item in body:
            words += [{} for _ in range(item.wait)]
            if isinstance(item, Step):
                words.append(item.fields())
                continue
            high, low = divmod(item.count - 2, 1 << self.address_bits)
            loop = "inner" if item.is_inner else "outer"
            words += [{f"starts_{loop}": True, "source": low, "target": high}, *[{}] * BRANCH_DELAY]
            words += self._flat(item.body)
            words[-BRANCH_DELAY - 1][f"ends_{loop}"] = True
        return words


class _Timing:
    """Runs through a program, and lengthens the wait of each step whose input is not there yet."""

    def __init__(self, result_latency: int) -> None:
        self.now = 0
        self._latency = result_latency
        self._written: dict[int, int] = {}  # by address
        self._has_added = False

    def adds_waits(self, body: list[Step | _Loop]) -> bool:
        self._run(body, None, 0, 0)
        return self._has_added

    def _run(self, body: list[Step | _Loop], inner: _Loop | None, since: int, index: int) -> None:
        for item in body:
            self.now += item.wait
            if isinstance(item, Step):
                self._step(item, inner, since, index)
                continue
            self.now += BRANCH_DELAY + 1
            entered = self.now
            for number in reversed(range(item.count)):
                self._run(item.body, item if item.is_inner else None, entered, number)

    def _step(self, step: Step, inner: _Loop | None, since: int, index: int) -> None:
        # Memory is read a clock after decoding, and written a clock after the result.
        needs = [(step.operand.at(index), self._latency + 1)] if step.operand else []
        if step.operand and step.operand.gated:
            needs += [(_FLAG, self._latency - 1)]
        for source, latency in needs:
            written = self._written.get(source, -latency)
            if (early := written + latency - self.now) > 0:
                # What comes from before a loop is waited for once, not in every pass.
                (inner if inner and written < since else step).wait += early
                self.now += early
                self._has_added = True
        if step.target:
            self._written[step.target.at(index)] = self.now
        elif step.result is Result.TEST:
            self._written[_FLAG] = self.now
        self.now += 1
