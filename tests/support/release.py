"""What programs and stored files rely on. On a release, it prints the entries for pinned.json."""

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

from tconkit.boards.fitting.top import Fitting
from tconkit.boards.host.connection import Connection
from tconkit.cli.main import app
from tconkit.design import Format, Gamma, load_plan
from tconkit.gen import generate
from tconkit.model import PipelineModel, model_of
from tconkit.rtl import Controller, core_of

HERE = Path(__file__).parents[1] / "release"
PACKAGES = ("design", "design.inputs", "design.outputs", "model", "rtl", "gen", "sim", "boards")
PACKAGES += ("sim.cocotb",)
IN_THE_MANUAL = ("tconkit.rtl.tmds.TmdsEncoder", "tconkit.rtl.inputs.pattern.PatternGenerator")
METHODS = {
    "tconkit.model.PipelineModel": "push set_pin",
    "tconkit.boards.VirtualBoard": "serve stop switch",
    "tconkit.sim.cocotb.Bench": "start check write pictures",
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


def public_names():
    packages = {name: importlib.import_module(name) for name in (f"tconkit.{p}" for p in PACKAGES)}
    names = [f"{package}.{name}" for package, module in packages.items() for name in module.__all__]
    methods = [f"{owner}:{name}" for owner, listed in METHODS.items() for name in listed.split()]
    return [*names, *IN_THE_MANUAL, *methods]


def interface(name):
    """The arguments of a function or a class, or the keys of a table: each with its default."""
    path, _, method = name.partition(":")
    module, _, member = path.rpartition(".")
    value = getattr(importlib.import_module(module), member) if module else Connection
    value = getattr(value, method) if method else value
    if hasattr(value, "model_fields"):
        fields = value.model_fields.items()
        keys = {key: "required" if f.is_required() else _default(f.default) for key, f in fields}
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
        return {f"{name} {n}": "a choice" for n in range(low, high + 1) if high <= 32}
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
    return {
        "designs": designs,
        "boards": {file.stem: wiring(file.stem) for file in sorted(HERE.glob("boards/*.toml"))},
        "names": {name: interface(name) for name in public_names()},
        "members": members(),
        "commands": commands(),
    }


if __name__ == "__main__":
    json.dump(record(), sys.stdout, indent=1)
    print()
