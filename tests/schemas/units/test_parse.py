import pint
import pytest

from schemas.units.parse import Quantity, common_units, find_unit, parse_quantity

PINT = pint.UnitRegistry()


@pytest.mark.parametrize(
    ("quantity", "held", "spellings"),
    [
        (Quantity.TIME, "s", {"min": "min", "msec": "ms", "hr": "hour", "µs": "us"}),
        (Quantity.MASS, "kg", {"lbs": "lb", "g": "g", "oz": "oz"}),
        (
            Quantity.MASS_FLOW,
            "kg/s",
            {"kg/hr": "kg/hour", "LB/HR": "lb/hour", "lb/min": "lb/min", "g/h": "g/hour", "kg h-1": "kg/hour"},
        ),
        (
            Quantity.PRESSURE,
            "Pa",
            {"mb": "mbar", "Bar": "bar", "kPaA": "kPa", "psia": "psi", "in Hg": "inHg", "mmHg": "mmHg", "atm": "atm"}
            | {"bar (abs)": "bar", "Torr": "torr", "inH2O": "inH2O", "kgf/cm²": "kgf/cm**2", "MPa": "MPa"},
        ),
        (
            Quantity.TEMPERATURE,
            "K",
            dict.fromkeys(("C", "°C", "deg C", "(°c)", "ºC", "癈", "℃", "Â°C"), "degC")
            | {"F": "degF", "°F": "degF", "R": "degR"},
        ),
        (Quantity.SPEED, "rpm", {"RPM": "rpm", "rev/min": "rpm", "1/min": "rpm", "min-1": "rpm", "rad/s": "rad/s"}),
        (Quantity.TORQUE, "N*m", {"Nm": "N*m", "N.m": "N*m", "lb-ft": "lbf*ft", "kgf m": "kgf*m"}),
        (Quantity.POWER, "W", {"kW": "kW", "hp": "hp", "PS": "metric_horsepower"}),
        (Quantity.ENERGY, "J", {"kJ": "kJ", "kWh": "kWh", "Btu": "Btu_it"}),
        (Quantity.SPECIFIC_ENERGY, "J/kg", {"MJ/kg": "MJ/kg", "Btu/lb": "Btu_it/lb", "kcal/kg": "kcal_it/kg"}),
        (Quantity.DENSITY, "kg/m**3", {"kg/m³": "kg/m**3", "kg/L": "kg/L", "lb/gal": "lb/gal", "g/cc": "g/cm**3"}),
        (Quantity.HUMIDITY_RATIO, "", {"g/kg": "g/kg", "gr/lb": "grain/lb"}),
    ],
)
def test_sizes_agree_with_pint(quantity, held, spellings):
    for spelling, in_pint in spellings.items():
        expected = PINT.Quantity(37.5, in_pint).to(held).magnitude
        assert parse_quantity(f"37.5 {spelling}", quantity) == pytest.approx(expected, rel=1e-12), spelling


@pytest.mark.parametrize(
    ("spelling", "in_pint"),
    {"L/h": "L/hour", "gph": "gal/hour", "ccps": "cm**3/s", "cc/s": "cm**3/s", "cfm": "ft**3/min"}.items(),
)
def test_volume_flows_agree_with_pint(spelling, in_pint):
    unit = find_unit(spelling, Quantity.MASS_FLOW)
    assert (unit.kind, unit.scale) == ("volume", pytest.approx(PINT(in_pint).to("m**3/s").magnitude, rel=1e-12))


@pytest.mark.parametrize(
    ("spelling", "reference"),
    [("Nm3/h", (273.15, 101325)), ("scfm", (293.15, 101325)), ("Sm3/h at 15 degC, 1 bar", (288.15, 1e5))],
)
def test_standard_volumes_carry_their_reference_state(spelling, reference):
    assert find_unit(spelling, Quantity.MASS_FLOW).reference == pytest.approx(reference)


@pytest.mark.parametrize(("text", "expected"), [("2 Vol %", 0.02), ("5 ppmC3", 15e-6), ("5ppmC6", 30e-6), ("0.1", 0.1)])
def test_mole_fractions(text, expected):
    assert parse_quantity(text, Quantity.MOLE_FRACTION) == pytest.approx(expected)


@pytest.mark.parametrize("quantity", Quantity)
def test_every_unit_that_a_message_offers_is_known(quantity):
    assert all(find_unit(spelling, quantity) for spelling in common_units(quantity))


@pytest.mark.parametrize(
    ("text", "quantity", "cause"),
    [
        ("42.8", Quantity.SPECIFIC_ENERGY, "no unit"),
        ("4", Quantity.TIME, "no unit"),
        ("42,8 MJ/kg", Quantity.SPECIFIC_ENERGY, "decimal point"),
        ("20 degC", Quantity.PRESSURE, "unit of temperature"),
        ("2 gr/s", Quantity.MASS_FLOW, "not a known unit"),
        ("2 barg", Quantity.PRESSURE, "gauge"),
        ("2 L/h", Quantity.MASS_FLOW, "by mass"),
        ("nan K", Quantity.TEMPERATURE, "number"),
        ("1e308 MPa", Quantity.PRESSURE, "too large"),
    ],
)
def test_bad_values_say_why(text, quantity, cause):
    with pytest.raises(ValueError, match=cause):
        parse_quantity(text, quantity)
