"""What nextpnr's report and log say of a build, and what to change when it fails."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import Any

from ...design.errors import CheckError
from ...design.plan import Plan
from ..families.base import Family
from ..families.kinds import FAMILIES

# Other seeds are worth a try only if a clock reaches more than this share of its rate. One long
# route can cost a fast clock a fifth.
WORTH_ANOTHER_SEED = 0.75
_SAME_CLOCK = 0.005
_LOGIC = "use fewer stages, bits or pixels per clock"
_RAM = "use fewer bits, a smaller picture, map or buffer_pixels, or another [memory] kind"
_RESOURCES = {cell: name for family in FAMILIES.values() for cell, name in family.resources.items()}


@dataclass(frozen=True)
class ClockResult:
    """A clock's `required` and `reached` MHz, and the nets of its longest path."""

    required: float
    reached: float
    path: tuple[str, ...]

    @property
    def is_met(self) -> bool:
        return self.reached >= self.required

    def record(self) -> dict[str, Any]:
        return {
            "required_mhz": round(self.required, 3),
            "reached_mhz": round(self.reached, 3),
            "met": self.is_met,
        }


def clock_results(report: Any, rates: dict[str, float]) -> dict[str, ClockResult]:
    """The result of each domain in `rates`, and of any other clock that nextpnr timed.

    Synthesis renames nets, so they are told apart by their constraints. Where two are alike, the
    slower one counts for both.
    """
    figures, results = report["fmax"], {}

    def result(nets: list[str], required: float) -> ClockResult:
        net = min(nets, key=lambda name: figures[name]["achieved"])
        edges = (f"posedge {net}",) * 2
        paths = (p["path"] for p in report["critical_paths"] if (p["from"], p["to"]) == edges)
        steps = tuple(step["net"] for step in next(paths, ()) if "net" in step)
        return ClockResult(required, figures[net]["achieved"], steps)

    others = set(figures)
    for domain, hz in rates.items():
        nets = [n for n in figures if abs(figures[n]["constraint"] * 1e6 / hz - 1) < _SAME_CLOCK]
        if not nets:
            raise CheckError(f"nextpnr did not time the {domain} clock; try the YoWASP tools")
        results["main" if domain == "sync" else domain] = result(nets, hz / 1e6)
        others -= set(nets)
    for net in sorted(others):
        results["pll" if "pll" not in results else net] = result([net], figures[net]["constraint"])
    return results


def within_ratings(
    clocks: dict[str, ClockResult], usage: dict[str, dict[str, int]], family: Family
) -> dict[str, ClockResult]:
    """`clocks`, with the main clock held to the family's limit for DSP blocks, if any is used."""
    main = clocks["main"]
    if not usage.get("dsp_blocks", {}).get("used") or main.reached <= family.multiplier_mhz:
        return clocks
    return clocks | {"main": ClockResult(main.required, family.multiplier_mhz, ())}


def utilisation(log: str) -> dict[str, dict[str, int]]:
    """What is used and available of each resource, from nextpnr's `log`."""
    rows = re.findall(r"^Info:\s+(\w+):\s+(\d+)/\s*(\d+)\s+\d+%", log, flags=re.MULTILINE)
    return {
        _RESOURCES[cell]: {"used": int(used), "available": int(available)}
        for cell, used, available in rows
        if cell in _RESOURCES
    }


def overfull_advice(usage: dict[str, dict[str, int]], device: str) -> str | None:
    """What the chip lacks and what to change, if it lacks anything."""
    lacks = [
        f"it needs {count['used']} {name.replace('_', ' ').replace('ram', 'RAM')} of "
        f"{count['available']}: {_RAM if 'ram' in name else _LOGIC}"
        for name, count in usage.items()
        if count["used"] > count["available"]
    ]
    return (lacks and f"the {device} is full: {'; '.join(lacks)}; or choose a larger chip") or None


def timing_advice(clocks: dict[str, ClockResult], plan: Plan, seeds: int) -> str:
    """Which clocks are missed, where, and what to change."""
    slower_mode = "choose a mode with a slower pixel clock"
    main_fix = f"raise pixels_per_clock, lower --clock, or {slower_mode}"
    if plan.clock_plan.required or not plan.clocks:
        main_fix = "lower clock_mhz in the design"
    lines, blocks = [], {block.name for block in plan.blocks}
    for name, clock in clocks.items():
        if not clock.is_met:
            words = (word.removesuffix("_core") for net in clock.path for word in net.split("."))
            places = Counter(word for word in words if word in blocks).most_common(1)
            is_near = clock.reached > WORTH_ANOTHER_SEED * clock.required
            lines.append(
                f"the {name} clock reaches {clock.reached:.1f} MHz of the {clock.required:.1f} "
                f"required{''.join(f', held back in {place}' for place, _ in places)}: "
                f"{f'try more --seeds than {seeds}, ' if is_near else ''}"
                f"{main_fix if name == 'main' else slower_mode}"
            )
    return f"timing is not met: {'; '.join(lines)}; or use a faster chip"
