"""Model of the `backlight` stage."""

from .stage import BacklightModel

__all__ = ["BacklightModel"]
