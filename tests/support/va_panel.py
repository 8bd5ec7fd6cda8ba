"""The modelled VA panel's file, and its curves from black 0 to white 1, read without tconkit."""

from importlib.resources import files

import numpy as np

PANEL = files("tconkit.design") / "data" / "va_panel.csv"
VA = np.loadtxt(str(PANEL), delimiter=",", skiprows=1)
FRONT, SIDE = ((VA[:, 1:] - VA[0, 1:]) / (VA[-1, 1:] - VA[0, 1:])).T
