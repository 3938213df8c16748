import imagecodecs
import numpy as np
import pytest

from lbframe_builtin.images.lzw import check_lzw


@pytest.mark.parametrize("levels", [1, 2, 256])
@pytest.mark.parametrize("size", [1, 253, 254, 255, 256, 300_000])
def test_a_sound_stream_passes_through_every_width_and_clearing(levels, size):
    pixels = np.random.default_rng(0).integers(levels, size=size, dtype=np.uint8).tobytes()
    assert check_lzw(imagecodecs.lzw_encode(pixels)) is None


@pytest.mark.parametrize("codes", [[0, 4, 300], [256, 258], [256, 7, 259], [256, 7, 258, 256, 300, 1]])
def test_a_code_that_is_not_yet_in_the_table_is_refused(codes):
    bits = [int(bit) for code in codes for bit in f"{code:09b}"]
    with pytest.raises(ValueError, match="damaged"):
        check_lzw(np.packbits(bits).tobytes())
