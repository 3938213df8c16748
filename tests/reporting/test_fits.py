import numpy as np
import pytest
import xarray as xr

import lbframe
from lbframe import fit_velocity_dependence
from support import agrees, spec

#: Lopsided, so that `l` and `q` do not decouple.
U = np.array([-0.1, 0.0, 0.05, 0.15, 0.2, 0.3])


def group(value, **companions):
    """Series along `u`, one for each row of `value`."""
    arrays = {"value": np.atleast_2d(value), "ideal": 0.0} | companions
    shape = arrays["value"].shape
    return xr.Dataset({name: (("n", "u"), np.broadcast_to(a, shape).copy()) for name, a in arrays.items()}, {"u": U})


def test_coefficients_are_those_of_least_squares_with_missing_points_left_out():
    values = np.random.default_rng(1).normal(size=(3, U.size))
    values[1, 2], values[2, 0] = np.nan, np.inf
    fit = fit_velocity_dependence(group(values + 7, ideal=7.0, theory=7 + U**3), "u")
    for n, row in enumerate(values):
        used = np.isfinite(row)
        design = np.column_stack([U, U**2])[used]
        np.testing.assert_allclose([fit.l[n], fit.q[n]], np.linalg.lstsq(design, row[used])[0])
        np.testing.assert_allclose([fit.l_theory[n], fit.q_theory[n]], np.linalg.lstsq(design, U[used] ** 3)[0])
    assert fit.points.values.tolist() == [6, 5, 5]


def test_errors_are_the_scatter_of_repeated_fits():
    repeats, stderr = 4000, np.array([1, 9, 2, 1, 5, 3]) * 1e-3
    values = 0.4 * U - 2 * U**2 + stderr * np.random.default_rng(2).normal(size=(repeats, U.size))
    fit = fit_velocity_dependence(group(values, stderr=stderr), "u")
    wrong = fit_velocity_dependence(group(values, stderr=stderr.mean()), "u")
    for name, true in (("l", 0.4), ("q", -2)):
        squares = ((fit[name] - true) / fit[f"{name}_stderr"]) ** 2
        assert agrees(squares.mean(), np.sqrt(2 / repeats), 1, blocks=repeats)
    assert not agrees((((wrong.l - 0.4) / wrong.l_stderr) ** 2).mean(), np.sqrt(2 / repeats), 1, blocks=repeats)


def test_too_few_velocities_give_nan_and_unknown_errors_stay_unknown():
    values = [np.where(np.isin(U, (0, 0.2)), U, np.nan), np.full(U.size, np.nan), U]
    fit = fit_velocity_dependence(group(values, stderr=np.nan), "u")
    np.testing.assert_allclose(fit.l, [np.nan, np.nan, 1])
    assert fit.l_stderr.isnull().all()


@pytest.fixture(scope="module")
def exact_theory():
    sweep = {"u": {"key": "velocity.0", "values": [-0.2, -0.1, 0.1, 0.2]}}
    return lbframe.predict(spec(norm="f-local", equilibrium="entropic", observables=["moment-correlator"], sweep=sweep))


def test_only_the_identity_keeps_the_offset_of_a_closed_box(exact_theory):
    allowed_for = fit_velocity_dependence(exact_theory["moment-correlator"])
    kept = fit_velocity_dependence(exact_theory["moment-correlator"], baseline="identity")
    u = exact_theory["u"].values
    offset = -1 / 35 * (u**2).sum() / (u**4).sum()
    np.testing.assert_allclose(kept.q, np.diag([offset] * 3 + [0] * 6), atol=1e-9)
    np.testing.assert_allclose([allowed_for.l, allowed_for.q, allowed_for.q_stderr], 0, atol=1e-9)


def test_a_failed_point_is_left_out_although_it_has_numbers(exact_theory):
    results = exact_theory.copy(deep=True)
    results["point_status"].values[0] = "failed"
    results["moment-correlator/value"].values[0] = 1e3
    fit = fit_velocity_dependence(results["moment-correlator"])
    assert (fit.points == 3).all()
    np.testing.assert_allclose(fit.q, 0, atol=1e-9)


@pytest.mark.parametrize(
    ("arguments", "keywords", "remedy"),
    [
        ((group(U),), {}, "`axis` must name"),
        ((group(U), "u"), {"variable": "valeu"}, "did you mean `value`"),
        ((group(U), "u"), {"baseline": "identity"}, "not a square matrix"),
        ((group(U), "u"), {"baseline": "idael"}, "did you mean `ideal`"),
        ((group(U).drop_vars("ideal"), "u"), {}, "holds no `ideal`"),
        ((xr.DataTree(group(U)),), {}, "do not vary the velocity"),
        ((xr.DataTree.from_dict({"one": group(U)}),), {}, "one observable's group"),
    ],
)
def test_bad_arguments_name_the_remedy(arguments, keywords, remedy):
    with pytest.raises(lbframe.SpecError, match=remedy):
        fit_velocity_dependence(*arguments, **keywords)
