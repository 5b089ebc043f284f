import pytest

from tests.support.reading import read


@pytest.mark.parametrize(
    ("above", "expected"),
    [
        ("Engine,\nOperator,Bob", [("Operator", "Bob", None)]),
        (
            "Fuel,Engine,Operator\nhvo,4711,Bob",
            [("Fuel", "hvo", None), ("Engine", "4711", None), ("Operator", "Bob", None)],
        ),
        (
            "Fuel,hvo,p_atm,99\nOil,5W30,Site,B2",
            [("Fuel", "hvo", None), ("p_atm", "99", None), ("Oil", "5W30", None), ("Site", "B2", None)],
        ),
        ("Test,[code],A7\nDate,[dd.mm.yyyy],\nPower,[kW],85", [("Test", "A7", "code"), ("Power", "85", "kW")]),
        ("p_atm,T_atm\nhPa,degC\n991,21", [("p_atm", "991", "hPa"), ("T_atm", "21", "degC")]),
    ],
)
def test_names_are_paired_with_values_as_a_person_reads_them(above, expected):
    log = read(f"{above}\n\nspeed [rpm],torque [Nm]\n900,1\n901,2\n").log
    assert [(value.name, value.value, value.unit) for value in log.metadata] == expected
