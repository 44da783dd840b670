"""Compressed halos give back every bit, and cost little where little changes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from parallel_lbm.kernels.compression import Decoder, Encoder

PRECISIONS = [np.dtype(np.float64), np.dtype(np.float32)]


def passed_through(messages):
    """The size of each one's code, once it has been checked to give the message back."""
    count, dtype = messages.shape[1], messages.dtype
    values = Encoder.room_for(count, dtype)
    encoder, decoder = Encoder(values, count), Decoder(count, dtype)
    sizes = []
    for message in messages:
        values[:count] = message
        code = encoder()
        decoder.code[:] = 0xFF  # what an earlier, longer message may have left
        decoder.code[: len(code)] = code
        decoder()
        assert decoder.values[:count].tobytes() == message.tobytes()
        sizes.append(len(code))
    return sizes


@pytest.mark.parametrize("dtype", PRECISIONS)
@given(data=st.data())
def test_any_bits_come_back(dtype, data):
    """NaNs and negative zeros too, in messages that do not fill their last block."""
    shape = st.tuples(st.integers(1, 5), st.integers(1, 40))
    passed_through(data.draw(arrays(f"u{dtype.itemsize}", shape)).view(dtype))


@pytest.mark.parametrize("dtype", PRECISIONS)
def test_the_code_keeps_only_the_bytes_that_have_changed(dtype):
    blocks, rng = 50, np.random.default_rng(0)
    first = rng.integers(0, 256, (64 * blocks // dtype.itemsize, dtype.itemsize), np.uint8)
    last_two_bytes = first.copy()
    last_two_bytes[:, :2] ^= 0x81
    messages = np.array([first, first, last_two_bytes]).reshape(3, -1).view(dtype)
    assert passed_through(messages) == [65 * blocks, blocks, blocks + 2 * len(first)]
