"""The `flags` column of a block of rows."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.context.blocks import ResultBlock
from pipeline.timeseries.arrays import Integers
from schemas.channels import CHANNELS, TIME
from schemas.flags import FLAG_BITS, bad_reading_flag

_BITS_AT_ONCE = 31  # Beside these, an int64 has room for the number of the text that a row has so far.


def flag_texts(block: ResultBlock) -> pa.Array:
    """Each row's states and then its bad readings, joined by commas. Each distinct text is put together only once."""
    codes, numbers = _distinct(block.flags)
    names = [[name for name, bit in FLAG_BITS.items() if code & bit] for code in codes]
    bad_channels = [channel for channel in (TIME, *CHANNELS) if channel in block.bad_rows]
    for first in range(0, len(bad_channels), _BITS_AT_ONCE):
        bits = {channel: 1 << position for position, channel in enumerate(bad_channels[first : first + _BITS_AT_ONCE])}
        combined = numbers.to_numpy().astype(np.int64) << _BITS_AT_ONCE
        for channel, bit in bits.items():
            np.bitwise_or(combined, bit, out=combined, where=block.bad_rows[channel])
        codes, numbers = _distinct(combined)
        names = [
            names[code >> _BITS_AT_ONCE] + [bad_reading_flag(channel) for channel, bit in bits.items() if code & bit]
            for code in codes
        ]
    return pa.array([",".join(own) for own in names], pa.string()).take(numbers)


def _distinct(codes: Integers) -> tuple[list[int], pa.Array]:
    """The distinct codes, and each row's position among them."""
    encoded = pc.dictionary_encode(pa.array(codes))
    return encoded.dictionary.to_pylist(), encoded.indices
