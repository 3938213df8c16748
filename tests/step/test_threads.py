import numpy as np
import pytest

import lbframe
from lbframe.step.threads import ThreadTrial
from support import spec


@pytest.mark.parametrize("paces", [(0.5, 4), (4, 0.5)], ids=["machine gets busy", "machine gets free"])
def test_the_faster_choice_takes_nearly_all_of_the_time(paces):
    """One thread takes a second a step. The clock is made up, so nothing here is timed."""
    trial = ThreadTrial()
    for threaded in paces:
        total = 0
        for _ in range(5000):
            seconds = 1 if trial.is_alone else threaded
            trial.record(1, seconds)
            total += seconds
        assert total < 1.1 * 5000 * min(1, threaded)


def test_switching_between_one_thread_and_all_changes_no_bit(monkeypatch):
    choices = []

    def alternate(trial, steps, seconds):
        trial.is_alone = not trial.is_alone
        choices.append(trial.is_alone)

    monkeypatch.setattr(ThreadTrial, "record", alternate)
    monkeypatch.setattr("lbframe.simulation.setting.default_threads", lambda populations, cores: 3)
    steady, switching = (lbframe.Simulation(spec(shape=[23, 31]), threads) for threads in (1, None))
    for _ in range(4):
        switching.step(3)
    steady.step(12)
    assert (switching.threads, choices) == (3, [True, False, True, False])
    assert np.array_equal(switching.populations, steady.populations)
