import pytest

from schemas.flags import bits_of


def test_the_last_bit_that_fits_is_given_out_and_the_next_is_refused():
    assert max(bits_of([str(n) for n in range(63)]).values()) == 2**62
    with pytest.raises(ValueError, match="do not fit"):
        bits_of([str(n) for n in range(64)])
