import pytest

from tests.support.reading import close, read, refusal


def lvm(rows, x_columns="No", intervals="0,5\t0,5", segments=1):
    head = f"LabVIEW Measurement\t\nSeparator\tTab\nDecimal_Separator\t,\nX_Columns\t{x_columns}\n***End_of_Header***\n"
    segment = (
        "\nChannels\t2\t\nSamples\t2\t2\nDate\t2024/03/05\t2024/03/05\nTime\t10:00:00,25\t10:00:00,25\n"
        f"Y_Unit_Label\trpm\tNm\nX_Dimension\tTime\tTime\nX0\t0,0\t0,0\nDelta_X\t{intervals}\n***End_of_Header***\n"
        f"X_Value\tspeed\ttorque\tComment\n{rows}"
    )
    return head + segment * segments


def test_time_and_units_come_from_the_header():
    log = read(lvm("\t900\t1,250\n\t901\t2,500\tpump on\n", segments=2))
    assert (log.elapsed_s, log["torque"]) == (close([0, 0.5, 1, 1.5]), close([1.25, 2.5] * 2))
    assert log.times[1] == "2024-03-05T10:00:00.750"


def test_logged_x_values_are_the_time():
    assert read(lvm("0,0\t900\t1\n0,7\t901\t2\n", "One")).elapsed_s == close([0, 0.7])


def test_each_channel_goes_by_its_own_interval():
    log = read(lvm("\t900\t0\n\t901\t10\n\t902\t\n", intervals="0,5\t1,0"))
    assert (log["speed"], log["torque"]) == (close([900, 901, 902]), close([0, 5, 10]))


@pytest.mark.parametrize("x_columns", ["No", "One"])
def test_a_later_segment_has_its_own_start_and_units(x_columns):
    x = "0,0" if x_columns == "One" else ""
    first = lvm(f"{x}\t900\t1\n", x_columns)
    second = first[first.index("\nChannels") :].replace("10:00:00", "10:01:00").replace("\tNm", "\tkNm")
    log = read(first + second)
    assert (log.times, log["torque"]) == (["2024-03-05T10:00:00.250", "2024-03-05T10:01:00.250"], close([1, 1000]))


def test_a_file_without_names_says_so():
    assert "X_Value" in refusal("LabVIEW Measurement\t\nSeparator\tTab\n")
