"""What a time correlation `C(lag)` tells of a fluid. Lags run along the last axis, `every` steps apart."""

from __future__ import annotations

import math

import numpy as np

from lbframe import System

#: The Green-Kubo sum ends where the stress's correlation has fallen this far. Later terms add only noise.
_DECAYED = 1e-4


def frequencies(lags: int, every: int) -> np.ndarray:
    """In radians a step, ascending."""
    return np.pi * np.arange(-lags, lags) / (lags * every)


def dynamic_structure_factor(correlation: np.ndarray, every: int) -> np.ndarray:
    """`S(ω) = Σ_t C(t) exp(iωt) Δt` over both signs of `t`, under a Hann window; `∫ S dω / 2π = C(0)`."""
    lags = correlation.shape[-1] - 1
    tapered = correlation * np.cos(np.pi / 2 * np.arange(lags + 1) / lags) ** 2
    return every * np.fft.fftshift(np.fft.hfft(tapered.conj(), 2 * lags), axes=-1)


def green_kubo(system: System, stress_correlation: np.ndarray) -> np.ndarray:
    """`ν = cs² [C(0)/2 + Σ_{t>0} C(t)]`. NaN if the lags end before the stress has decayed."""
    memory = abs(1 - 1 / system.relaxation_times[system.viscous_moment])
    last = math.ceil(math.log(_DECAYED) / math.log(max(memory, _DECAYED)))
    if last >= len(stress_correlation):
        return np.array(np.nan)
    return np.array(system.lattice.cs2 * (stress_correlation[: last + 1].sum() - stress_correlation[0] / 2))


def sound_speed(system: System, density_correlation: np.ndarray, wave_number: float, every: int) -> float:
    """Half the difference of the two sound waves' phase speeds, so that the mean flow drops out.

    Two damped waves obey `C(t + 2Δ) = a C(t + Δ) + b C(t)`, which is fitted over their first period
    (Prony's method). NaN if the samples are too far apart to follow them.
    """
    turn = math.sqrt(system.lattice.cs2) * wave_number * every
    if not 0 < turn < 0.9 * math.pi or not np.isfinite(density_correlation).all():
        return math.nan
    series = density_correlation[: max(round(2 * math.pi / turn), 5) + 1]
    gap = max(min(round(1 / turn), len(series) // 4), 1)
    (a, b), *_ = np.linalg.lstsq(np.column_stack([series[gap:-gap], series[: -2 * gap]]), series[2 * gap :])
    drift = np.exp(1j * np.angle(-b) / 2)
    drift = drift if (a / drift).real * math.cos(turn * gap) >= 0 else -drift
    phases = np.angle(np.roots([1, -a, -b]) / drift)
    return float(np.ptp(phases) / (2 * wave_number * every * gap))
