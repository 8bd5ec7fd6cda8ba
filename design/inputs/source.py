"""Inputs that make their own pictures. A simulation holds them back while it loads the design."""

from dataclasses import dataclass

from ..params import InputParams, Pin

START_PIN = Pin("input_start", "in", 1, "Until it rises, the input makes no picture of its own.")


@dataclass(frozen=True, kw_only=True, eq=False)
class HeldParams(InputParams):
    """An input that may make pictures by itself, from reset on.

    is_held: the design has START_PIN, and waits for it. No design file can ask for that.
    """

    is_held: bool = False

    @property
    def makes_pictures(self) -> bool:
        return True


@dataclass(frozen=True, kw_only=True, eq=False)
class SourceParams(HeldParams):
    """Parameters of a source: an input that draws all its pictures itself, and can be stalled.

    If it has a model, that has a method `draw`, which returns the next frame.
    """

    draws_pictures = True
