"""Correlations over time, and their spectra."""

from __future__ import annotations

from collections.abc import Iterator

import xarray as xr

from lbframe import Plot, Sweep
from lbframe_builtin.figures.common import compared_axis, titled


def time_correlation_plots(results: xr.Dataset, sweep: Sweep) -> Iterator[Plot]:
    data = titled(results, moment="", lag="lag (steps)", frequency="ω (radians a step)")
    hue = compared_axis(sweep)
    for name, variable, x, quantity, caption in (
        ("real", "value", "lag", "Re C(k, lag)", "The real part of each moment's correlation over time."),
        ("imaginary", "imag", "lag", "Im C(k, lag)", "The imaginary part, which a mean flow along k brings."),
        ("spectrum", "spectrum", "frequency", "S(k, ω)", "The dynamic structure factor, under a Hann window."),
    ):
        yield Plot(
            name, caption, data, x=x, variable=variable, hue=hue, columns="moment", quantity=quantity, shared="none"
        )
    if not sweep and results["sound_speed"].notnull().any():
        caption = "The speed of sound at each wave vector."
        yield Plot("sound", caption, results, x="mode", variable="sound_speed", quantity="speed of sound")
