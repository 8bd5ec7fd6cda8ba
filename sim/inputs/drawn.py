"""The source of a design that makes its own pictures."""

from collections.abc import Iterable

from ...design.format import Codes
from ...design.params import InputParams
from ...model.pipeline import model_of
from ..taps import Source, Tap
from ..words import Words, blank_rows


class DrawnSource(Source):
    """Drives no pins. The pictures given only say how many frames there are."""

    def __init__(self, params: InputParams) -> None:
        self._params = params
        self.tap = Tap(())

    def encode(self, frame: Codes) -> Words:
        return blank_rows(0, 0)

    def pictures(self, given: Iterable[Codes]) -> Iterable[Codes]:
        model = model_of(self._params)
        return (model.draw() for _ in given)
