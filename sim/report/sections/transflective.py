"""The report's section on `transflective`."""

from collections.abc import Sequence

import numpy as np

from ....design.calibrate.result import BLUE, GRAY, RED, Chart, Heatmap, Series
from ....design.stages.transflective.keys import TransflectiveParams
from ...optics.color import Light, luminance
from ...optics.figures import gray_error, inversions
from ...optics.panels import View
from ..content import channel_series
from .base import Section


class TransflectiveSection(Section[TransflectiveParams]):
    lead = (
        "With the backlight off, the cell peaks early and then darkens again. This maps the grays "
        "into the codes below that peak."
    )

    def views(self) -> Sequence[View]:
        return self.panel.named("reflected") or self.panel.views[:1]

    def charts(self) -> list[Chart | Heatmap]:
        backlit, off, on = self._curves()
        grays = np.arange(len(on))
        lines = [
            Series(self.panel.views[0].name, grays, backlit, GRAY),
            Series(f"{self.views()[0].name}, off", grays, off, RED, "dashed"),
            Series(f"{self.views()[0].name}, on", grays, on, BLUE),
        ]
        remap = channel_series("remap", self._values())
        return [
            Chart(f"Gray scale of the {self.panel.label}", "gray", "light, share of peak", lines),
            Chart("Reflective remap", "gray", "mean output code", remap),
        ]

    def figures(self) -> dict[str, str]:
        backlit, *reflected = self._curves()
        errors = [np.abs(gray_error(backlit, light)).max() for light in reflected]
        # A normally white cell darkens as its codes rise.
        sense = 1 if backlit[-1] > backlit[0] else -1
        return {
            "worst error of shape, off → on": "{:.2f} → {:.2f} codes".format(*errors),
            "inversions, off → on": " → ".join(str(inversions(sense * c)) for c in reflected),
            "brightest code": str(reflected[0].argmax()),
            "highest value used": f"{self._values().max():g}",
        }

    def notes(self) -> list[str]:
        notes = ["Curves and figures are for flat grays through this stage alone, when reflective."]
        if self.params.mode == "transmissive":
            notes.append("The design starts in transmissive mode, so the pictures are alike.")
        if not self.panel.named("reflected"):
            notes.append(f"The {self.panel.label} reflects nothing, so the remap only dims it.")
        return notes

    def _values(self) -> Light:
        return np.minimum(self.params.values, self.params.max_code)

    def _curves(self) -> tuple[Light, Light, Light]:
        """Luminance at each gray: backlit, and reflected with the stage off and on."""
        backlit, off = (v.table(self.params.input) for v in (self.panel.views[0], self.views()[0]))
        codes = np.arange(off.shape[1])
        # FRC mixes the light of two codes, so it runs straight between them.
        on = [np.interp(row, codes, light) for row, light in zip(self._values(), off, strict=True)]
        return luminance(backlit.T), luminance(off.T), luminance(np.transpose(on))
