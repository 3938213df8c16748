"""The linear theory's results, beside a run's or on their own."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from lbframe.errors import TheoryError
from lbframe.interfaces.observable import Observable, companion
from lbframe.interfaces.theory import Theory
from lbframe.measuring.assembly import PointResults
from lbframe.measuring.calls import IncompletePrediction, predicted
from lbframe.measuring.datasets import add_companions, add_ideal, labelled
from lbframe.messages.front_end import command
from lbframe.messages.wording import did_you_mean
from lbframe.spec.model import RunSpec
from lbframe.theory.ideal_gas import IdealGas
from lbframe.theory.linear import why_no_theory
from lbframe.theory.suspension import theory_of

if TYPE_CHECKING:
    import xarray as xr

#: The theory costs about as much as this many steps for each velocity of the lattice: the fluid's, and a particle's.
_STEPS_A_VELOCITY, _PARTICLES_STEPS_A_VELOCITY = 1000, 20
#: Up to this many site updates' worth, a few seconds, it is always worked out.
_AFFORDABLE = 3e8


def add_theory(spec: RunSpec, results: PointResults, is_cancelled: Callable[[], bool]) -> None:
    """Put the theory and the ideal gas beside each measurement, where they apply."""
    system = spec.system
    observables = [o for o in spec.observables if o.keeps == "mean" and o.group in results.groups]
    if why_no_theory(system) or not observables:
        return
    steps = _PARTICLES_STEPS_A_VELOCITY if system.particles else _STEPS_A_VELOCITY
    if steps * system.lattice.q * system.sites > max(_AFFORDABLE, results.updates):
        results.warnings.append(
            f"the theory is left out, as it would take longer than the run: `{command('predict')}` gives it."
        )
        return
    theory, ideal = theory_of(system, is_cancelled), IdealGas(system, is_cancelled)
    try:
        for observable in observables:
            results.warnings += _add_predictions(results.groups[observable.group], observable, theory, ideal)
    except TheoryError as error:
        results.warnings.append(f"the theory is left out: {error}.")


def _add_predictions(group: xr.Dataset, observable: Observable, theory: Theory, ideal: IdealGas) -> list[str]:
    """Returns warnings: names that do not match must not cost a run its measurements."""
    try:
        prediction = predicted(observable, ideal.system, theory)
    except IncompletePrediction as error:
        return [f"the theory is left out: {' '.join(str(error).split())}"]
    names = [str(name) for name in group if companion(str(name), "stderr") in group]
    add_companions(group, "theory", prediction)
    if prediction and not ideal.system.kT:
        group.attrs["noiseless"] = 1
    add_ideal(group, observable, ideal.system, ideal)
    return [
        f"{observable.name}: `predict` gives `{name}`, but `measure` does not, so it is left out; "
        f"{did_you_mean(name, names)}"
        for name in prediction
        if name not in names and group.attrs["samples"]
    ]


def predict_point(spec: RunSpec) -> PointResults:
    """Laid out as a run's results, with errors of zero. Raises `TheoryError`."""
    system = spec.system
    results = PointResults("complete")
    theory, ideal = theory_of(system), IdealGas(system)
    for observable in spec.observables:
        if not (arrays := predicted(observable, system, theory)):
            results.warnings.append(f"`{observable.group}` is left out, as the linear theory does not predict it.")
            continue
        group = results.groups[observable.group] = labelled(observable, system, arrays)
        add_companions(group, "stderr", {name: np.zeros(np.shape(array)) for name, array in arrays.items()})
        add_companions(group, "theory", arrays)
        add_ideal(group, observable, system, ideal)
    return results
