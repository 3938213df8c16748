"""Plain functions, compiled and cached. An edit is never missed, and a bad cache costs only time."""

import numba
import numpy as np
import pytest

from lbframe.compiler.functions import BoundFunction, Turn

SOURCE = """
OFFSET = {offset}

def helper(x):
    return {factor} * x

def fill(turn, out, whole, real):
    out[0, 1] = helper(whole) + real + turn.time + OFFSET
"""


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return tmp_path


def result(factor=2, offset=0):
    namespace, out = {"__name__": "phases"}, np.zeros((2, 6))
    exec(SOURCE.format(factor=factor, offset=offset), namespace)
    BoundFunction(namespace["fill"], out[:, ::2], -3, 0.25)(Turn(0, 1, 100))
    assert np.count_nonzero(out) == 1
    return out[0, 2]


def test_an_edit_of_a_helper_or_a_constant_is_not_missed(cache):
    assert [result(), result(factor=3), result(offset=1), result()] == [94.25, 91.25, 95.25, 94.25]
    assert len(list(cache.rglob("*.nbc"))) == 3


@pytest.mark.parametrize("damaged", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("share", [0, 0.5])
def test_a_damaged_cache_is_done_without(cache, damaged, share):
    result()
    (file,) = cache.rglob(damaged)
    file.write_bytes(file.read_bytes()[: int(share * file.stat().st_size)])
    assert result() == 94.25
