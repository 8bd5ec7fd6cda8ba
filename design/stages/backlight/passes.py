"""The work on a frame's zones, as passes of one filter over one memory.

The memory is a column of planes, each as wide as the zones. The first plane holds the needs, which
become the duties. A pass runs the same short script for each column, or each row, of a plane.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

from .geometry import Integers
from .spread import WEIGHT_BITS, LightSpread

MOST_MULTIPLIERS = 4
PASS_CLOCKS = 28
"""More than the filter takes to empty its pipeline and to start the next pass."""

_ONE = 1 << WEIGHT_BITS


class Term(NamedTuple):
    """`weight` times the highest of the memory's `cells`, which count from the line's start."""

    weight: int
    cells: Sequence[int]


class Tap(NamedTuple):
    """One clock of one multiplier. With `joins`, it keeps the cell before if that is higher."""

    cell: int = 0
    weight: int = 0
    joins: bool = False


class Step(NamedTuple):
    """One clock of the filter: a tap for each multiplier. With `ends`, their sum is complete."""

    taps: tuple[Tap, ...]
    ends: bool


@dataclass(frozen=True)
class Pass:
    """`script`, for each of `lines` lines that start `stride` cells apart.

    A line's sums go to the cells from `first` on, `spacing` apart, again counted from the line's
    start. If `first` is None, they leave the filter.
    """

    script: tuple[Step, ...]
    lines: int
    stride: int
    first: int | None
    spacing: int

    @property
    def sums(self) -> int:
        """How many the script makes."""
        return sum(step.ends for step in self.script)


@dataclass(frozen=True)
class Program:
    """The passes for a frame, on a memory of `cells`.

    solving: turn the needs into the duties that give those needs their light.
    handing: hands those out in reading order, to be stepped and written back.
    lighting: give the light of the stepped duties at each point, in reading order.
    """

    solving: tuple[Pass, ...]
    handing: Pass
    lighting: tuple[Pass, ...]
    multipliers: int
    cells: int

    @property
    def passes(self) -> tuple[Pass, ...]:
        return (*self.solving, self.handing, *self.lighting)

    @property
    def clocks(self) -> int:
        return sum(len(each.script) * each.lines + PASS_CLOCKS for each in self.passes)

    @classmethod
    def within(cls, clocks: int, spread: LightSpread, zone_clocks: int) -> Self:
        """The program with the fewest multipliers that takes `clocks` at most, or else the fastest.

        Duties are handed out `zone_clocks` apart.
        """
        for multipliers in range(1, MOST_MULTIPLIERS + 1):
            program = cls._of(spread, multipliers, zone_clocks)
            if program.clocks <= clocks:
                break
        return program

    @classmethod
    def _of(cls, spread: LightSpread, multipliers: int, zone_clocks: int) -> Self:
        (borders, rows), (corners, columns) = spread.down.corners.shape, spread.across.corners.shape
        terms, points, _ = spread.down.weights.shape
        # The row at which each plane starts. The light's terms replace the solver's planes.
        duties, needs, between, missing = 0, rows, rows + borders, 2 * rows + borders

        def column(plane: int, count: int) -> range:
            return range(plane * columns, (plane + count) * columns, columns)

        def row(plane: int, count: int = columns) -> range:
            return range(plane * columns, plane * columns + count)

        def down(sums: Iterable[list[Term]], lines: int, plane: int) -> Pass:
            return Pass(_script(sums, multipliers), lines, 1, plane * columns, columns)

        def across(sums: Iterable[list[Term]], lines: int, plane: int | None) -> Pass:
            first = None if plane is None else plane * columns
            return Pass(_script(sums, multipliers), lines, columns, first, 1)

        def a_round(reach: int) -> Iterator[Pass]:
            def around(cells: range, zone: int) -> Term:
                return Term(_ONE, cells[max(zone - reach, 0) : zone + reach])

            light = (_weighted(weights, column(duties, rows)) for weights in spread.down.corners)
            yield down(light, columns, between)
            shortfalls = (
                [Term(spread.corner_share, row(needs)[x : x + 2]), *_weighted(-w, row(between))]
                for x, w in enumerate(spread.across.corners)
            )
            yield across(shortfalls, borders, missing)
            worst = ([around(column(missing, borders), y)] for y in range(rows))
            yield down(worst, corners, between)
            raised = (
                [around(row(between, corners), x), Term(_ONE, [row(duties)[x]])]
                for x in range(columns)
            )
            yield across(raised, rows, duties)

        highest_needs = ([Term(_ONE, column(duties, rows)[y : y + 2])] for y in range(borders))
        rounds = (each for reach in spread.reaches for each in a_round(reach))
        partial = (_weighted(w, column(duties, rows)) for term in spread.down.weights for w in term)
        whole = (
            [tap for n, w in enumerate(point) for tap in _weighted(w, row(rows + n * points))]
            for point in spread.across.weights.swapaxes(0, 1)
        )
        handed = _script([[Term(_ONE, [duties])]], multipliers, zone_clocks)
        return cls(
            solving=(down(highest_needs, columns, needs), *rounds),
            handing=Pass(handed, rows * columns, 1, None, 1),
            lighting=(down(partial, columns, rows), across(whole, points, None)),
            multipliers=multipliers,
            cells=max(missing + borders, rows + terms * points) * columns,
        )


def _weighted(weights: Integers, cells: range) -> list[Term]:
    return [
        Term(int(weight), [cell]) for weight, cell in zip(weights, cells, strict=True) if weight
    ]


def _script(sums: Iterable[list[Term]], multipliers: int, least: int = 2) -> tuple[Step, ...]:
    """The steps that make `sums`, and no fewer than `least`. A term keeps to one multiplier."""
    script = []
    for terms in sums:
        queues: list[list[Tap]] = [[] for _ in range(multipliers)]
        for weight, cells in terms:
            min(queues, key=len).extend(
                Tap(cell, weight if cell == cells[-1] else 0, cell != cells[0]) for cell in cells
            )
        clocks = max(1, *map(len, queues))
        padded = [queue + [Tap()] * (clocks - len(queue)) for queue in queues]
        script += [Step(taps, n == clocks) for n, taps in enumerate(zip(*padded, strict=True), 1)]
    idle = Step((Tap(),) * multipliers, False)
    return (*[idle] * (least - len(script)), *script)
