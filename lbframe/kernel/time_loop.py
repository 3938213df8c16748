"""The compiled loop over steps. Each thread runs it on its own share of the sites."""

from __future__ import annotations

from typing import NamedTuple

import numba
import numpy as np

from lbframe.kernel.primitives import call, doubles_at, wait_for_all
from lbframe.kernel.report import FAILED_SITE

_internal = numba.njit(nogil=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, error_model="numpy")


class Work(NamedTuple):
    """All that the loop reads. Arrays with a leading axis of 2 differ between even and odd steps."""

    kernel: int
    addresses: np.ndarray
    #: Thread `n` sweeps the sites from `bounds[n]` up to `bounds[n + 1]`.
    bounds: np.ndarray
    first_site: int
    seed: int
    reports: np.ndarray
    barrier: int
    give_way: int
    values: np.ndarray
    copy_to: np.ndarray
    copy_from: np.ndarray
    mix_to: np.ndarray
    mix_from: np.ndarray
    mix_weights: np.ndarray
    #: For samples: where each direction and each row of sites start, and what is taken off each direction.
    origins: np.ndarray
    rows: np.ndarray
    row_length: int
    reference: np.ndarray


@_internal
def _fill_links(work: Work, parity: int, thread: int, threads: int) -> None:
    values, count = work.values, work.copy_to.shape[1]
    for n in range(count * thread // threads, count * (thread + 1) // threads):
        place = np.uint64(n)
        values[work.copy_to[parity, place]] = values[work.copy_from[parity, place]]
    count = work.mix_to.shape[1]
    for n in range(count * thread // threads, count * (thread + 1) // threads):
        total = 0.0
        for k in range(work.mix_weights.shape[1]):
            total += work.mix_weights[n, k] * values[work.mix_from[parity, n, k]]
        values[work.mix_to[parity, n]] = total


@_internal
def _take_sample(work: Work, parity: int, address: int, thread: int, threads: int) -> None:
    rows, length = len(work.rows), work.row_length
    for i in range(len(work.reference)):
        reference = work.reference[i]
        for row in range(rows * thread // threads, rows * (thread + 1) // threads):
            source = doubles_at(np.int64(work.values.ctypes.data) + 8 * (work.origins[parity, i] + work.rows[row]))
            target = doubles_at(address + 8 * (i * rows + row) * length)
            for site in range(length):
                target[site] = source[site] - reference


@numba.njit(nogil=True, no_cfunc_wrapper=True, error_model="numpy")
def advance(work: Work, thread: int, time: int, stop: int, samples: np.ndarray) -> int:
    """Step from `time` to `stop`, or to the end of a step in which a site fails; return the time reached.

    Each row of `samples` is a time and an address to which the populations are then copied.
    """
    threads, sample = len(work.bounds) - 1, 0
    report = np.int64(work.reports.ctypes.data) + thread * work.reports.strides[0]
    start, end = work.bounds[thread], work.bounds[thread + 1]
    while True:
        if sample < len(samples) and samples[sample, 0] == time:
            while sample < len(samples) and samples[sample, 0] == time:
                _take_sample(work, time & 1, samples[sample, 1], thread, threads)
                sample += 1
            wait_for_all(work.barrier, threads, work.give_way)
        if time == stop:
            return time
        addresses = np.int64(work.addresses.ctypes.data) + (time & 1) * work.addresses.strides[0]
        call(work.kernel, (addresses, start, end, work.first_site, work.seed, time, report))
        wait_for_all(work.barrier, threads, work.give_way)
        failed = False  # read between the barriers, where no thread writes it
        for other in range(threads):
            failed |= work.reports[other, FAILED_SITE] >= 0
        time += 1
        _fill_links(work, time & 1, thread, threads)
        wait_for_all(work.barrier, threads, work.give_way)
        if failed:
            return time
