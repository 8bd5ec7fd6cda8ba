"""What programs and stored files rely on.

On a release, `python -m support.release` in tests/ prints the entries for pinned.json.
"""

import hashlib
import importlib
import inspect
import json
import re
import sys
from enum import EnumType
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Literal, get_args, get_origin, get_type_hints

import numpy as np
import typer

from support import plan_of
from tconkit.boards.description import board_summaries, load_board
from tconkit.boards.fitting.top import Fitting
from tconkit.boards.host.connection import Connection
from tconkit.cli.main import app
from tconkit.design import Format, Gamma, load_plan
from tconkit.design.files.transitions import read_response_times
from tconkit.design.presets import preset_summaries
from tconkit.design.video.modes import MODES
from tconkit.gen import generate
from tconkit.model import PipelineModel, model_of
from tconkit.rtl import Controller, core_of

HERE = Path(__file__).parents[1] / "release"
PACKAGES = ("design", "design.inputs", "design.outputs", "model", "rtl", "gen", "sim", "boards")
PACKAGES += ("sim.cocotb",)
IN_THE_MANUAL = ("tconkit.rtl.tmds.TmdsEncoder", "tconkit.rtl.inputs.pattern.PatternGenerator")
# Users write the keys of these tables, though the classes are not public.
TABLES = (
    "tconkit.boards.description.Board",
    "tconkit.design.memory.keys.SdramShape",
    "tconkit.design.video.timing.Porches",
)
METHODS = {
    "tconkit.model.PipelineModel": "push set_pin",
    "tconkit.boards.VirtualBoard": "serve stop switch",
    "tconkit.sim.cocotb.Bench": "start check write pictures",
    "tconkit.sim.cocotb.Ports": "get set",
    "tconkit.sim.cocotb.Registers": "read write",
    "tconkit.sim.cocotb.VideoMonitor": "receive",
    "tconkit.sim.cocotb.VideoSource": "send",
    "connection": "get set load together show show_file show_pattern",
}


def plan_named(name):
    return load_plan(HERE / "designs" / f"{name}.toml")


def pictures(video):
    """A dark ramp, noise, and a bright ramp twice, from whole-number arithmetic alone."""
    y, x, channel = np.ogrid[: video.height, : video.width, :3]
    ramp = (x * video.top // max(video.width - 1, 1) + y * channel) % (video.top + 1)
    noise = (x * 7919 + y * 104729 + channel * 1299709) ** 2 // 97 % (video.top + 1)
    bright = video.top - ramp // 2
    return [picture.astype(np.uint16) for picture in (ramp // 3, noise, bright, bright)]


def pixels(plan):
    """A digest of each frame that the model shows."""
    model = PipelineModel(plan)
    frames = (frame for picture in pictures(plan.video) for frame in model.push(picture))
    return [hashlib.sha256(frame.astype("<u2").tobytes()).hexdigest()[:16] for frame in frames]


def ports(plan):
    return [f"{pin.direction} {pin.bits} {pin.name}" for pin in plan.ports()]


def addresses(plan):
    return {entry.name: entry.address for entry in plan.registers}


def generated(plan):
    """The Verilog top's ports in the order of its header, and the register map for scripts."""
    with TemporaryDirectory() as folder:
        generate(plan, folder)
        text = Path(folder, f"{plan.name}.v").read_text()
        layout = json.loads(Path(folder, f"{plan.name}_regs.json").read_text())
    header, body = re.search(
        rf"^module {plan.name}\((.*?)\);(.*?)^endmodule", text, re.S | re.M
    ).groups()
    found = re.findall(r"^  (in|out)put (?:\[(\d+):0\] )?(\w+);", body, re.M)
    declared = {name: f"{way} {int(high or 0) + 1} {name}" for way, high, name in found}
    entries = {
        entry["name"]: " ".join(f"{k}={v}" for k, v in entry.items() if k not in ("name", "doc"))
        for entry in layout["registers"] + layout["memories"]
    }
    return {"header": [declared[name] for name in re.findall(r"\w+", header)], "map": entries}


def wiring(board):
    fitting = Fitting(plan_named("tiny"), HERE / "boards" / f"{board}.toml")
    return {
        wire.name: "!" * wire.is_inverted + " ".join(map(str, wire.sites))
        for wire in fitting.wiring.wires
    }


def _setup_list(file):
    output = {"kind": "rgb", "timing": {"h_total": 64, "v_total": 100}}
    power = {"clock_mhz": 25, "spi": "3-wire", "setup": str(file)}
    steps = plan_of(tables={"output": output, "power": power}).power.params.spi.setup
    return ", ".join(f"{step.kind} {step.value:g}" for step in steps)


def _modeline(mode):
    axes = (f"{a.active} {a.front} {a.sync} {a.back} {a.sync_level}" for a in (mode.h, mode.v))
    return f"{mode.clock:.0f} Hz, {', '.join(axes)}"


def _timing(file):
    output = {"kind": "rgb", "timing": str(file)}
    plan = plan_of(width=1366, height=768, fps=59.6, tables={"output": output})
    pins = [port for port in ports(plan) if " rgb_" in port]
    return f"{_modeline(plan.output.params.mode)}; {', '.join(pins)}"


def _response(file):
    read = read_response_times(file, 8)
    delays = [] if read.delays is None else read.delays.flat
    parts = (read.levels.flat, read.times.flat, delays)
    return "; ".join(" ".join(f"{number:.4g}" for number in part) for part in parts)


def _drives(file):
    return " ".join(pixels(plan_of({"kind": "overdrive", "table": str(file)})))


READERS = {"setup": _setup_list, "timing": _timing, "response": _response, "drives": _drives}


def meaning(name):
    """What is read from a file, which is named with its folder, such as "setup/calls.c"."""
    return READERS[name.partition("/")[0]](HERE / "files" / name)


def choices():
    """The names that users choose from, where no type lists them."""
    pinouts = [f"{name} {key}" for name in board_summaries() for key in load_board(name).pinout]
    return {
        "presets": dict.fromkeys(preset_summaries(), "a choice"),
        "boards": dict.fromkeys([*board_summaries(), *pinouts], "a choice"),
        "modes": dict(MODES),
    }


def public_names():
    packages = {name: importlib.import_module(name) for name in (f"tconkit.{p}" for p in PACKAGES)}
    names = [f"{package}.{name}" for package, module in packages.items() for name in module.__all__]
    methods = [f"{owner}:{name}" for owner, listed in METHODS.items() for name in listed.split()]
    return [*names, *IN_THE_MANUAL, *TABLES, *methods]


def interface(name):
    """The arguments of a function or a class, or the keys of a table: each with its default."""
    path, _, method = name.partition(":")
    module, _, member = path.rpartition(".")
    value = getattr(importlib.import_module(module), member) if module else Connection
    value = getattr(value, method) if method else value
    if hasattr(value, "model_fields"):
        fields = value.model_fields.items()
        made = value.model_construct()
        keys = {k: "required" if f.is_required() else _default(getattr(made, k)) for k, f in fields}
        for key, field in fields:
            keys |= _choices(key, field.annotation)
        return keys
    if isinstance(value, type) and issubclass(value, Exception):
        return {base.__name__: "a base" for base in value.__mro__[1:]}
    described = {}
    for place, (key, given) in enumerate(inspect.signature(value).parameters.items()):
        is_required = given.default is given.empty and "VAR" not in given.kind.name
        position = f" at {place}" * (given.kind is given.POSITIONAL_OR_KEYWORD)
        described[key] = ("required" if is_required else _default(given.default)) + position
    return described


def _choices(name, annotation):
    """An entry for each value that a Literal or an Enum in `annotation` allows."""
    if get_origin(annotation) is Literal or isinstance(annotation, EnumType):
        return {f"{name} {choice}": "a choice" for choice in get_args(annotation) or annotation}
    if get_origin(annotation) is Annotated and get_args(annotation)[0] is int:
        bounds = getattr(get_args(annotation)[1], "metadata", ())
        low, high = (
            next((getattr(b, k) for b in bounds if hasattr(b, k)), 0) for k in ("ge", "le")
        )
        return {f"{name} {n}": "a choice" for n in range(low, high + 1) if high <= 64}
    return {k: v for part in get_args(annotation) for k, v in _choices(name, part).items()}


def _default(value):
    is_plain = isinstance(value, bool | int | float | str | tuple | list | None)
    return repr(value) if is_plain else "optional"


def members():
    """The attributes that the manual names, of the objects that public names give."""
    plan, params = plan_named("tiny"), Gamma().resolve(Format(width=4, height=4))
    objects = {
        "Controller": (Controller(plan), "pins bus"),
        "core": (core_of(params), "i o latency elastic busy regs pins"),
        "beat": (core_of(params).i.p, "pixels marks"),
        "marks": (core_of(params).i.p.marks, "sof eol eof polarity padded"),
        "model": (model_of(params), "settings tables process push"),
        "PipelineModel": (PipelineModel(plan), "blocks"),
        "Plan": (plan, "name video"),
        "Format": (plan.video, "width height bits top"),
    }
    return {
        owner: [name for name in names.split() if hasattr(value, name)]
        for owner, (value, names) in objects.items()
    }


def commands(command=None, path="tconkit"):
    """Each command's arguments and options, with their defaults and choices."""
    command, options = command or typer.main.get_command(app), {}
    hints = get_type_hints(inspect.unwrap(command.callback)) if command.callback else {}
    arguments = [given for given in command.params if given.param_type_name == "argument"]
    for given in command.params:
        names = [f"argument {arguments.index(given)}"] if given in arguments else given.opts
        default = "required" if given.required else _default(given.default)
        for name in [*names, *given.secondary_opts]:
            options[name] = f"{default}, takes {given.nargs * (not getattr(given, 'is_flag', 0))}"
            options |= _choices(name, hints.get(given.name))
    found = {path: options}
    for name, inner in getattr(command, "commands", {}).items():
        found |= commands(inner, f"{path} {name}")
    return found


def record():
    designs = {}
    for file in sorted((HERE / "designs").glob("*.toml")):
        plan = load_plan(file)
        designs[file.stem] = {
            "id": plan.control.params.identity,
            "ports": ports(plan),
            "addresses": addresses(plan),
            "pixels": pixels(plan),
            **generated(plan),
        }
    folders = [HERE / "files" / kind for kind in READERS]
    files = [f"{each.name}/{file.name}" for each in folders for file in sorted(each.iterdir())]
    return {
        "designs": designs,
        "boards": {file.stem: wiring(file.stem) for file in sorted(HERE.glob("boards/*.toml"))},
        "files": {name: meaning(name) for name in files},
        "choices": choices(),
        "names": {name: interface(name) for name in public_names()},
        "members": members(),
        "commands": commands(),
    }


if __name__ == "__main__":
    json.dump(record(), sys.stdout, indent=1)
    print()
