import numpy as np

from pipeline.context.blocks import ResultBlock
from pipeline.context.flag_texts import flag_texts
from schemas.channels import CHANNELS
from schemas.flags import FLAG_BITS


def test_states_come_first_and_then_every_channel_that_is_bad_however_many_there_are():
    flags = np.array([FLAG_BITS["rich"], 0, FLAG_BITS["fuel_cut"] | FLAG_BITS["alignment_edge"], 0])
    bad_rows = {name: np.array([True, False, False, name == "tailpipe_n2o"]) for name in [*CHANNELS, "time"]}
    texts = flag_texts(ResultBlock(1, {}, None, np.ones(4, bool), flags, bad_rows)).to_pylist()
    assert texts[0].split(",") == ["rich", "bad_time", *(f"bad_{name}" for name in CHANNELS)]
    assert texts[1:] == ["", "fuel_cut,alignment_edge", "bad_tailpipe_n2o"]


def test_every_state_has_a_bit_of_a_signed_64_bit_integer():
    assert max(FLAG_BITS.values()) < 2**63
