"""The report's section on `stretch`."""

import numpy as np

from ....design.calibrate.result import BLUE, GRAY, RED, Chart, Heatmap, Series
from ....design.format import Codes
from ....design.stages.stretch import StretchParams
from ...optics.figures import contrast, luma
from ..content import percent
from .base import Section

_BINS = 32


class StretchSection(Section[StretchParams]):
    lead = "Spreads out the grays that the picture uses most, with a curve from its histogram."

    def charts(self) -> list[Chart | Heatmap]:
        params, visit = self.params, self.visit
        curve, knots = visit.model.curve, np.array(params.knots)
        lines = [
            Series("off", knots[[0, -1]], np.array([0, params.output.top]), GRAY, "dashed"),
            Series("on", np.arange(len(curve)), curve, BLUE),
            Series("knots", knots, curve[knots], BLUE, "dots"),
        ]
        middles = (np.arange(_BINS) + 0.5) * 100 / _BINS
        histograms = [
            Series("in", middles, _histogram(visit.before, params.input.top), RED, "dashed"),
            Series("out", middles, _histogram(visit.after, params.output.top), BLUE),
        ]
        return [
            Chart("The curve for this picture", "input code", "output code", lines),
            Chart("Histogram", "luma, % of full scale", "% of pixels", histograms),
        ]

    def figures(self) -> dict[str, str]:
        params, visit = self.params, self.visit
        before = contrast(visit.before, params.input.top)
        after = contrast(visit.after, params.output.top)
        curve = visit.model.curve
        figures = {
            "RMS contrast, in → out": f"{percent(before)} → {percent(after)}",
            "black": f"0 → {curve[0]}",
            "white": f"{params.input.top} → {curve[-1]} of {params.output.top}",
        }
        if params.skip_bars:
            counted = visit.model.status["counts"].sum() / visit.model.params.input.pixels
            figures["left out as bars"] = percent(1 - counted)
        return figures


def _histogram(picture: Codes, top: int) -> np.ndarray:
    bins = np.minimum(luma(picture) * (_BINS / top), _BINS - 1).astype(int)
    return 100 * np.bincount(bins.ravel(), minlength=_BINS) / bins.size
