"""What every block's model has."""

from collections.abc import Iterable
from typing import Any, Generic, TypeVar

import numpy as np

from ..design.control.registers import Register, Table
from ..design.format import Codes
from ..design.params import Params, StageParams

P = TypeVar("P", bound=Params)


class Model(Generic[P]):
    """A block as it is after reset. Give it frames in order; it never changes them in place.

    settings: each "rw" register's value, and tables: each table's content. Change them between
        frames, as the hardware does.
    pins: the level of each of the block's input pins that the model follows.
    status: what the "ro" registers (an int) and apertures (an array) that the model predicts hold
        once the last frame has been worked through.
    newest: the last frame that a Follower gave it.
    borrowed: the value of the tag that a stage `borrows`, for its next frame.
    """

    borrowed = 0
    newest: Codes | None = None

    def __init__(self, params: P) -> None:
        self.params = params
        items = params.registers()
        self.settings = {
            item.name: item.reset
            for item in items
            if isinstance(item, Register) and item.access == "rw"
        }
        self.tables = {item.name: item.values.copy() for item in items if isinstance(item, Table)}
        self.pins: dict[str, int] = {}
        self.status: dict[str, Any] = {}

    @property
    def tag(self) -> int:
        """The value of its tag for the next frame, if another stage can borrow that."""
        raise NotImplementedError

    def process(self, frame: Codes) -> Codes:
        """The output frame for the next input frame."""
        raise NotImplementedError

    def draw(self) -> Codes:
        """The next frame of a source."""
        raise NotImplementedError

    def push(self, frame: Codes) -> Iterable[Codes]:
        """The output frames that `frame` completes: one, unless the block changes the rate."""
        return (self.process(frame),)

    def repeat(self) -> Iterable[Codes]:
        """The output frames if the next picture is late, and `newest` is used again."""
        assert self.newest is not None
        return self.push(self.newest)


def lend_tags(models: Iterable[Model[Any]]) -> None:
    """Set `borrowed` in each stage that borrows a tag, from the first stage that has that tag."""
    stages = [model for model in models if isinstance(model.params, StageParams)]
    owners = {
        model.params.links.tag.name: model for model in reversed(stages) if model.params.links.tag
    }
    for model in stages:
        if model.params.links.borrows in owners:
            model.borrowed = owners[model.params.links.borrows].tag


def rescale(codes: Codes, bits: int, out_bits: int) -> Codes:
    """`codes` at another depth. Bits are dropped or repeated, so white stays white."""
    if out_bits == bits:
        return codes
    copies = -(-out_bits // bits)
    repeated = codes.astype(np.uint32) * sum(1 << (bits * copy) for copy in range(copies))
    return (repeated >> (copies * bits - out_bits)).astype(np.uint16)
