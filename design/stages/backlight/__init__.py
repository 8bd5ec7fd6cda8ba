"""The `backlight` stage: content-adaptive dimming, global or by zone."""

from .geometry import MAX_ZONES, Axis, Integers
from .keys import Backlight
from .params import HIGHLIGHT_STEPS, BacklightParams

__all__ = ["HIGHLIGHT_STEPS", "MAX_ZONES", "Axis", "Backlight", "BacklightParams", "Integers"]
