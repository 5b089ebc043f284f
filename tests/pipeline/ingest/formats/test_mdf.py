import time

import numpy as np
import pytest

from tests.support.reading import close, read
from tests.support.recordings import mdf

SECONDS = np.arange(3.0)


def test_a_channel_that_is_marked_all_invalid_is_left_out():
    def mark(file):
        file.groups[0].channels[2].flags |= 1  # bit 0 of cn_flags, in ASAM MDF 4

    log = read(mdf([("air_flow", "kg/s", SECONDS, SECONDS), ("torque", "Nm", SECONDS, SECONDS * 0)], edit=mark))
    assert ("torque" in log.channels, log["air_flow"]) == (False, close(SECONDS))
    assert "marked all its values as invalid" in log.finding("unusable_channel", "torque").message


@pytest.mark.parametrize("machine_zone", ["UTC", "America/Chicago"])
def test_the_local_start_of_version_3_is_in_the_cells_zone(machine_zone):
    def local_noon(file):
        file.header.date, file.header.time, file.header.abs_time = b"03:06:2025", b"12:00:00", 0

    file = mdf([("air_flow", "kg/s", SECONDS, SECONDS)], version="3.00", edit=local_noon)
    try:
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("TZ", machine_zone)
            time.tzset()
            assert read(file, 'timezone = "Europe/Berlin"').times[0] == "2025-06-03T10:00:00"
    finally:
        time.tzset()
