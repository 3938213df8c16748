"""The blocks that a kernel sweeps."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from lbframe.domain.sweep import _cover


@given(st.lists(st.booleans(), min_size=1, max_size=60))
def test_blocks_cover_every_line_of_fluid_once_and_start_at_one(has_fluid):
    starts = _cover(np.array(has_fluid)) // 8
    covered = (starts[:, np.newaxis] + np.arange(4)).ravel().tolist()
    assert covered == sorted(set(covered))
    assert set(np.flatnonzero(has_fluid)) <= set(covered)
    assert all(has_fluid[start] for start in starts) if any(has_fluid) else list(starts) == [0]
