"""The steps at which observables take their samples, and the batches that they get them in."""

from __future__ import annotations

from lbframe.domain.flips import noise_excites_flips
from lbframe.interfaces.observable import Observable
from lbframe.spec.model import RunSpec
from lbframe.step.sampling import Cadence

#: Enough samples that Python's overhead is shared out, few enough that memory does not matter.
_BATCH_BYTES = 1 << 22
_MOST_SAMPLES = 256


def sees_one_parity(spec: RunSpec, observable: Observable) -> bool:
    """Whether evenly spaced samples would record a wandering mode that changes sign at every step as a mean."""
    return observable.keeps == "mean" and observable.every % 2 == 0 and noise_excites_flips(spec.system)


def by_cadence(spec: RunSpec, may_alternate: bool = True) -> dict[Cadence, list[Observable]]:
    """Observables that are due at the same steps share their samples."""
    groups: dict[Cadence, list[Observable]] = {}
    for observable in spec.observables:
        alternates = may_alternate and observable.is_instantaneous and sees_one_parity(spec, observable)
        cadence = Cadence(spec.warmup, observable.every, alternates, _batch_size(spec, observable.every))
        groups.setdefault(cadence, []).append(observable)
    return groups


def _batch_size(spec: RunSpec, every: int) -> int:
    if any(observable.keeps == "file" and observable.every == every for observable in spec.observables):
        return 1
    fitting = _BATCH_BYTES // (8 * spec.lattice.q * spec.system.sites)
    return min(_MOST_SAMPLES, 1 << max(fitting.bit_length() - 1, 0))
