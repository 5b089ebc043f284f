import numpy as np

from pipeline.context.blocks import ResultBlock
from pipeline.store.samples_writer import SamplesWriter


def block(first_row, gamma):
    size = len(gamma)
    flags, valid = np.zeros(size, np.int64), np.ones(size, bool)
    return ResultBlock(first_row, {"gamma": np.array(gamma)}, None, valid, flags, {})


def test_the_gate_before_publishing_sees_the_extremes_of_every_block(tmp_path):
    with SamplesWriter(tmp_path, "log", "cell") as writer:
        writer.write(block(1, [1.3, 0.5, 1.3]))
        writer.write(block(4, [np.nan, 9.0, np.inf]))
        writer.write(block(7, [1.3, 1.4]))
    assert writer.envelope()["gamma"].to_pylist() == [0.5, 9.0]
