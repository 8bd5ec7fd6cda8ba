"""The one place in which a kind of block is wired up: its keys, model, core and report."""

from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any, Literal

from .block import Input, Output, Stage
from .params import Params

Part = str | type
"""A class, or its name as "package.module:Class", which is imported when it is first needed."""

Role = Literal["core", "model", "report", "still", "bench"]

STAGES: dict[str, type[Stage]] = {}
INPUTS: dict[str, type[Input]] = {}
OUTPUTS: dict[str, type[Output]] = {}


@dataclass(frozen=True)
class _Parts:
    core: Part
    model: Part | None
    report: Part | None
    still: Part | None
    bench: Part | None


_PARTS: dict[type[Params], _Parts] = {}


def register(
    params: type[Params],
    *,
    core: Part,
    keys: type[Stage | Input | Output] | None = None,
    model: Part | None = None,
    report: Part | None = None,
    still: Part | None = None,
    bench: Part | None = None,
) -> None:
    """Make known the blocks whose parameters are of the class `params`.

    core: their RTL.
    keys: what a design file writes for them, under the `kind` that this class gives itself. If one
        kind resolves to several classes of parameters, give its keys with one of them.
    model: their numpy model. Without one, a simulation records what a stage or a source gives, and
        checks only the blocks around it. An output with none shows frames as they come.
    report: their section of the report, if the plain one will not do.
    still: the `Step` with which the report works out what a stage shows for a still picture. It is
        needed only if the stage's output depends on the frame's number or on the picture's size.
    bench: what a simulation attaches to their pins. That is an input's source, an output's monitor,
        a model of a memory, or whatever a stage needs besides video.
    """
    if params in _PARTS:
        raise ValueError(f"{params.__name__} is registered already")
    if keys:
        _add_kind(keys)
    _PARTS[params] = _Parts(core, model, report, still, bench)


def _add_kind(keys: type[Stage | Input | Output]) -> None:
    known: dict[str, Any] = (
        STAGES if issubclass(keys, Stage) else INPUTS if issubclass(keys, Input) else OUTPUTS
    )
    kind = keys.model_fields["kind"].default
    if not isinstance(kind, str):
        raise ValueError(f'{keys.__name__} names no kind; add kind: Literal["name"] = "name"')
    if kind in known:
        raise ValueError(f'the kind "{kind}" is taken by {known[kind].__name__}; choose another')
    known[kind] = keys


def is_built_in(params: Params) -> bool:
    """Whether the block is one of tconkit's own, and no plug-in."""
    return type(params).__module__.startswith(f"{__package__}.")


def has_model(params: Params) -> bool:
    """Whether a model was registered for `params`."""
    return _parts_of(params).model is not None


def part_of(params: Params, role: Role, default: type | None = None) -> Any:
    """The class that was registered in `role` for `params`, or else the `default`."""
    part = getattr(_parts_of(params), role) or default
    if part is None:
        name = type(params).__name__
        raise LookupError(f"{name} has no {role}; give one in its call of register")
    return resolve_name(part) if isinstance(part, str) else part


def _parts_of(params: Params) -> _Parts:
    if type(params) not in _PARTS:
        name = type(params).__name__
        raise LookupError(f"{name} is not registered; call register({name}, ...)")
    return _PARTS[type(params)]
