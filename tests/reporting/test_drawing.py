"""What ends up on the axes."""

import itertools

import matplotlib
import numpy as np
import pytest
import xarray as xr

from lbframe import Plot
from lbframe.reporting.drawing import draw, figure_of, house_style
from lbframe.reporting.generic import plots_by_dimensions
from lbframe.reporting.norm_region import norm_region
from lbframe.reporting.panels import arrange
from lbframe.spec.plan import load_plan
from lbframe_builtin.figures.spectra import shell_averages
from support import agrees, spec


def figure(plot):
    with house_style():
        return figure_of(plot, arrange(plot), measured=True)


def dataset(**coordinates):
    shape = [len(labels) for labels in coordinates.values()]
    return xr.Dataset(
        {"value": (list(coordinates), np.arange(np.prod(shape), dtype=float).reshape(shape))}, coordinates
    )


def test_a_curve_has_its_error_bars_theory_and_ideal_gas_in_order_of_x():
    columns = {"value": [3, 1, 2], "stderr": [0.3, 0.1, 0.2], "theory": [30, 10, 20], "ideal": [-3, -1, -2]}
    data = xr.Dataset({name: ("u", values) for name, values in columns.items()}, {"u": [0.3, 0.1, 0.2]})
    (axes,) = figure(Plot("", "", data, x="u")).axes
    lines = {line.get_linestyle(): line.get_ydata().tolist() for line in axes.lines}
    assert lines == {"None": [1, 2, 3], "-": [10, 20, 30], "--": [-1, -2, -3]}
    bars = np.array(axes.collections[0].get_segments())
    np.testing.assert_allclose(bars, [[[u, 9 * u], [u, 11 * u]] for u in (0.1, 0.2, 0.3)])


def test_a_map_has_x_across_and_y_up_and_the_theory_beside_it_on_its_scale():
    data = dataset(x=range(3), y=range(2))
    measured, theory, _ = figure(Plot("", "", data.assign(theory=-4 * data.value), x="x", y="y")).axes
    assert (measured.get_title(), theory.get_title()) == ("measured", "theory")
    image = measured.images[0]
    assert image.get_array().tolist() == [[0, 2, 4], [1, 3, 5]]
    assert (image.origin, measured.get_xlim(), measured.get_ylim()) == ("lower", (-0.5, 2.5), (-0.5, 1.5))
    assert image.get_clim() == theory.images[0].get_clim() == (-20, 20)


def test_labels_are_not_math_whatever_the_users_settings():
    labels = [r"$\nosuchcommand{$", "_hidden", "漢字\n\x07"]
    plot = Plot("", "", dataset(u=[0.0, 1.0], name=labels), x="u", hue="name")
    plot.data["name"].attrs["long_name"] = ""
    with matplotlib.rc_context({"text.usetex": True}):
        drawing = draw(plot, measured=True)
    assert drawing.pdf.startswith(b"%PDF")
    assert b"/Type3" not in drawing.pdf
    assert [text.get_text().strip() for text in figure(plot).legends[0].texts] == [*labels[:2], r"漢字 \x07"]


def test_what_does_not_fit_is_thinned_and_the_caption_says_so():
    grid = arrange(Plot("", "", dataset(x=range(2000), y=range(2), tau=range(100)), x="x", y="y", columns="tau"))
    assert [panel.title for panel in grid.rows[0]] == ["tau = 0", "tau = 33", "tau = 66", "tau = 99"]
    assert grid.notes == ["Of the 100 values of tau, 4 are shown.", "One in 4 along x is shown."]


@pytest.mark.parametrize(
    ("coordinates", "sweep", "expected"),
    [
        ({}, {}, []),
        ({"u": [0.0, 0.1], "m": ["a", "b"]}, {"u": "velocity.0", "m": None}, [("u", None, "m")]),
        ({"step": range(5), "part": ["a", "b"]}, {}, [("step", None, None)]),
        ({"u": [0.0, 0.1], "r": range(5)}, {"u": "velocity.0"}, [("r", None, "u")]),
        ({"step": range(5), "x": range(4)}, {}, [("x", None, "step")]),
        ({"a": ["p", "q"], "b": ["p", "q"]}, {}, [("b", "a", None)]),
        ({"i": range(9), "x": range(4), "y": range(3)}, {}, [("x", "y", None)]),
        ({"x": range(4), "y": range(1)}, {}, [("x", None, None)]),
        ({"p": range(4), "q": range(3), "r": range(2)}, {}, [("p", "q", None), ("p", "r", None), ("q", "r", None)]),
    ],
)
def test_dimensions_choose_the_figure(coordinates, sweep, expected):
    plots = plots_by_dimensions(dataset(**coordinates), "value", sweep)
    assert [(plot.x, plot.y, plot.hue) for plot in plots] == expected


def test_the_norms_region_is_where_the_second_order_equilibrium_is_positive():
    assert norm_region(load_plan(spec())) is None
    region = norm_region(load_plan(spec(norm="f-local"))).data["value"][0]
    ux, uy = xr.broadcast(region.ux, region.uy)
    along = np.array([cx * ux + cy * uy for cx, cy in itertools.product((-1, 0, 1), repeat=2)])
    positive = (1 + 3 * along + 4.5 * along**2 - 1.5 * (ux**2 + uy**2).values > 0).all(axis=0)
    np.testing.assert_array_equal(region.notnull(), positive)


def test_shell_errors_allow_for_each_wave_vector_being_there_twice():
    repeats, side = 3000, 6
    noise = np.random.default_rng(3).normal(size=(repeats, side, side))
    power = np.fft.fftshift(abs(np.fft.fft2(noise)) ** 2 / side**2, axes=(1, 2))
    k, dimensions = 2 * np.pi * np.fft.fftshift(np.fft.fftfreq(side)), ("n", "kx", "ky")
    variables = {"value": (dimensions, power), "stderr": (dimensions, np.broadcast_to(power.std(axis=0), power.shape))}
    shells = shell_averages(xr.Dataset(variables, {"kx": k, "ky": k}), ["kx", "ky"])
    np.testing.assert_allclose(shells.value[:, 0], (power[:, 2:5, 2:5].sum(axis=(1, 2)) - power[:, 3, 3]) / 8)
    squares = ((shells.value - 1) / shells.stderr) ** 2
    mean, error = squares.mean("n"), squares.std("n") / np.sqrt(repeats)
    assert agrees(mean, error, 1, blocks=repeats)
    assert not agrees(2 * mean, 2 * error, 1, blocks=repeats)  # as if all were independent
