"""Clock rate and area after place and route."""

import json
import statistics
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..design.errors import CheckError
from ..design.params import Pin
from ..design.plan import Plan, clock_port
from ..design.verilog.files import UsersFiles
from ..gen.synthesis.libraries import LIBRARIES, synthesis_script
from ..gen.synthesis.tools import error_lines, run_tool, synthesise
from ..gen.templating import render
from ..gen.verilog import verilog_of
from .bitstream.placer import PlacerStuck, PlacerWatch
from .families.kinds import DEVICES, FAMILIES

SEEDS = (1, 2, 3)


@dataclass(frozen=True)
class Benchmark:
    """nextpnr's estimate for one design. The area is the design's own, without the harness.

    fmax_mhz: the median over the seeds of the slowest clock. clocks: each clock's median.
    critical_paths: for each seed, the slowest clock's longest path as a list of nets.
    The main clock is held to our limit for any DSP blocks, whose inside nextpnr does not time.
    """

    device: str
    fmax_mhz: float
    seeds_mhz: list[float]
    clocks: dict[str, float]
    luts: int
    flip_flops: int
    ram_blocks: int
    dsp_blocks: int
    critical_paths: list[list[str]]


def bench(
    plan: Plan,
    device: str,
    seeds: Sequence[int] = SEEDS,
    on_step: Callable[[str], None] = lambda step: None,
) -> Benchmark:
    """Measure the generated top of `plan`, with a register on each port."""
    verilog = verilog_of(plan, DEVICES[device].family)
    return bench_verilog(plan.name, verilog, plan.ports(), device, seeds, on_step, plan.users_files)


def bench_verilog(
    name: str,
    verilog: str,
    ports: Sequence[Pin],
    device: str,
    seeds: Sequence[int] = SEEDS,
    on_step: Callable[[str], None] = lambda step: None,
    users_files: UsersFiles = UsersFiles(()),  # noqa: B008
) -> Benchmark:
    """Measure module `name`, whose clock ports are named as `clock_port` names them."""
    with tempfile.TemporaryDirectory(prefix="tconkit-") as scratch:
        folder = Path(scratch)
        (folder / "design.v").write_text(verilog, encoding="utf-8")
        (folder / "harness.v").write_text(_harness(name, ports), encoding="utf-8")
        on_step("synthesising (Yosys's first run takes a minute)")
        area = _synthesise(folder, name, device, users_files.write(folder))
        reports = []
        for seed in seeds:
            on_step(f"placing and routing, seed {seed}")
            reports.append(_place_and_route(folder, device, seed, ports))
    rates = [_clock_rates(report, ports) for report in reports]
    if area["dsp_blocks"]:
        main, most = clock_port("sync"), FAMILIES[DEVICES[device].family].multiplier_mhz
        rates = [rate | {main: min(rate[main], most)} for rate in rates]
    slowest = [min(rate.values()) for rate in rates]
    return Benchmark(
        device=device,
        fmax_mhz=statistics.median(slowest),
        seeds_mhz=slowest,
        clocks={clock: statistics.median(rate[clock] for rate in rates) for clock in rates[0]},
        critical_paths=[_critical_path(report) for report in reports],
        **area,
    )


def _harness(name: str, ports: Sequence[Pin]) -> str:
    domains = []
    for domain in dict.fromkeys(pin.clock for pin in ports):
        pins = [pin for pin in ports if pin.clock == domain and pin.name != clock_port(domain)]
        inputs = [pin for pin in pins if pin.direction == "in"]
        domains.append((clock_port(domain), inputs, [pin for pin in pins if pin not in inputs]))
    template = Path(__file__).parent / "templates" / "harness.v.j2"
    return render(template, name=name, ports=ports, domains=domains)


def _synthesise(folder: Path, name: str, device: str, others: list[str]) -> dict[str, int]:
    chip = DEVICES[device]
    script = " ".join([synthesis_script(chip.family, "_harness"), *chip.synthesis])
    synthesise(script, folder, ["design.v", "harness.v", *others])
    modules = json.loads((folder / "netlist.json").read_bytes())["modules"]
    return LIBRARIES[chip.family].area(cell["type"] for cell in modules[name]["cells"].values())


def _place_and_route(folder: Path, device: str, seed: int, ports: Sequence[Pin]) -> Any:
    chip = DEVICES[device]
    family, clocks = FAMILIES[chip.family], [*dict.fromkeys(clock_port(p.clock) for p in ports)]
    others = [f"{side}{n + 1}" for n in range(len(clocks)) for side in ("in", "out")]
    options = [*chip.options, "--json", "netlist.json", "--report", "report.json", "--quiet"]
    options += ["--seed", str(seed), "--freq", str(chip.aim), "--timing-allow-fail"]
    options += family.place_harness(folder, clocks, others)
    log = folder / f"seed{seed}.log"
    watch = PlacerWatch(log, family.placer_seconds)
    try:
        done = run_tool(family.nextpnr, [*options, "--log", log.name], folder, watch=watch)
    except PlacerStuck as stuck:
        raise _does_not_fit(device, f"{stuck} with seed {seed}; another seed may do") from None
    if done.returncode:
        raise _does_not_fit(device, error_lines(done.stdout))
    return json.loads((folder / "report.json").read_bytes())


def _does_not_fit(device: str, reason: str) -> CheckError:
    return CheckError(
        f"the design does not fit {device} ({reason}); choose a larger device, or fewer bits, "
        "pixels per clock or stages"
    )


def _clock_rates(report: Any, ports: Sequence[Pin]) -> dict[str, float]:
    return {
        clock: round(figures["achieved"], 2)
        for clock in dict.fromkeys(clock_port(pin.clock) for pin in ports)
        for net, figures in report["fmax"].items()
        if clock in net
    }


def _critical_path(report: Any) -> list[str]:
    net = min(report["fmax"], key=lambda name: report["fmax"][name]["achieved"])
    path = next(p for p in report["critical_paths"] if p["from"] == p["to"] and net in p["to"])
    steps, elapsed = [], 0.0
    for step in path["path"]:
        elapsed += step["delay"]
        if step["type"] == "routing":
            steps.append(f"{elapsed:.2f} ns {step['net']}")
    return [*steps, f"{elapsed:.2f} ns {step['to']['cell']}.{step['to']['port']}"]
