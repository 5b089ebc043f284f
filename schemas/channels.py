"""The channels that a log can hold, each declared once."""

from dataclasses import dataclass
from typing import Literal

from schemas.units.parse import Quantity

Basis = Literal["wet", "dry", "chilled"]


@dataclass(frozen=True)
class Channel:
    """A logged quantity. Both ranges are in the quantity's own unit."""

    name: str
    quantity: Quantity
    description: str
    limits: tuple[float, float]  # a reading outside them is impossible, and becomes null
    typical: tuple[float, float]  # where a running engine's readings lie; tells which unit was meant
    example: str  # a value as an engineer would type it, for messages
    slow: bool = False  # may stay constant through a whole log

    @property
    def example_unit(self) -> str:
        return self.example.partition(" ")[2]


def _gas(name: str, label: str, limits: tuple[float, float], typical: tuple[float, float], example: str) -> Channel:
    return Channel(name, Quantity.MOLE_FRACTION, f"{label} in the raw exhaust", limits, typical, example)


TIME = "time"

# The lower limits of flows and analysers leave room for noise around zero.
# fmt: off
_DECLARED = (
    Channel("air_flow", Quantity.MASS_FLOW, "Intake air mass flow",
            (-5e-4, 300.0), (1e-3, 2.0), "250 kg/h"),
    Channel("fuel_flow", Quantity.MASS_FLOW, "Fuel flow, by mass or by volume",
            (-0.02, 10.0), (2e-5, 0.06), "10 kg/h"),
    Channel("fuel_mass", Quantity.MASS, "Falling reading of a fuel balance",
            (-1e4, 1e4), (0.05, 200.0), "5 kg"),
    Channel("exhaust_flow", Quantity.MASS_FLOW, "Raw exhaust mass flow",
            (-5e-3, 300.0), (1e-3, 2.0), "260 kg/h"),
    Channel("baro_pressure", Quantity.PRESSURE, "Barometric pressure",
            (40e3, 120e3), (75e3, 107e3), "101.3 kPa", slow=True),
    Channel("vapour_pressure", Quantity.PRESSURE, "Partial pressure of water in the intake air",
            (0.0, 50e3), (100.0, 5e3), "1.2 kPa", slow=True),
    Channel("dew_point", Quantity.TEMPERATURE, "Dew point of the intake air",
            (223.15, 333.15), (253.0, 305.0), "10 degC", slow=True),
    Channel("humidity_ratio", Quantity.HUMIDITY_RATIO, "Mass of water per mass of dry intake air",
            (0.0, 0.15), (5e-4, 0.03), "7.5 g/kg", slow=True),
    Channel("relative_humidity", Quantity.FRACTION, "Relative humidity at the ambient temperature",
            (0.0, 1.0), (0.05, 1.0), "40 %", slow=True),
    Channel("ambient_temp", Quantity.TEMPERATURE, "Air temperature at the humidity sensor",
            (223.15, 343.15), (273.0, 318.0), "22 degC", slow=True),
    Channel("h_to_c", Quantity.RATIO, "Hydrogen atoms per carbon atom of the fuel",
            (0.5, 12.0), (1.5, 4.0), "1.85", slow=True),
    Channel("fuel_h_fraction", Quantity.FRACTION, "Mass fraction of hydrogen in the fuel",
            (0.03, 0.5), (0.1, 0.26), "13.4 %", slow=True),
    Channel("fuel_c_fraction", Quantity.FRACTION, "Mass fraction of carbon in the fuel",
            (0.2, 0.97), (0.37, 0.9), "86.6 %", slow=True),
    Channel("intake_temp", Quantity.TEMPERATURE, "Temperature of the air entering the engine",
            (213.15, 900.0), (273.0, 450.0), "30 degC", slow=True),
    Channel("intake_pressure", Quantity.PRESSURE, "Absolute pressure of the air entering the engine",
            (5e3, 1.5e6), (25e3, 4e5), "150 kPa", slow=True),
    Channel("exhaust_temp", Quantity.TEMPERATURE, "Exhaust gas temperature",
            (223.15, 1600.0), (330.0, 1300.0), "450 degC"),
    Channel("exhaust_pressure", Quantity.PRESSURE, "Absolute exhaust pressure",
            (40e3, 1.5e6), (80e3, 5e5), "105 kPa", slow=True),
    Channel("speed", Quantity.SPEED, "Engine speed",
            (-100.0, 30e3), (400.0, 9e3), "2000 rpm", slow=True),
    Channel("torque", Quantity.TORQUE, "Brake torque",
            (-2e6, 1e7), (2.0, 2e4), "200 Nm"),
    _gas("co2", "CO2", (-2e-3, 0.25), (0.01, 0.16), "10 %"),
    _gas("o2", "O2", (-5e-3, 0.25), (1e-3, 0.21), "8 %"),
    _gas("co", "CO", (-1e-3, 0.2), (1e-6, 0.08), "200 ppm"),
    _gas("thc", "Total hydrocarbons, counted as carbon atoms,", (-5e-4, 0.15), (1e-6, 0.01), "100 ppmC"),
    _gas("nox", "NO and NO2 together", (-1e-4, 0.02), (1e-6, 5e-3), "600 ppm"),
    _gas("no", "NO", (-1e-4, 0.02), (1e-6, 5e-3), "550 ppm"),
    _gas("no2", "NO2", (-1e-4, 0.02), (1e-6, 1e-3), "50 ppm"),
    _gas("h2o", "Water", (-5e-3, 0.5), (0.02, 0.36), "9 %"),
    Channel("lambda_sensor", Quantity.RATIO, "Lambda from an exhaust oxygen sensor",
            (0.3, 70.0), (0.7, 12.0), "1.5"),
)
# fmt: on

CHANNELS = {channel.name: channel for channel in _DECLARED}
GASES = tuple(name for name, channel in CHANNELS.items() if channel.quantity is Quantity.MOLE_FRACTION)
# In order of preference: the nearer to a vapour pressure, the fewer instruments it rests on.
HUMIDITY_CHANNELS = ("vapour_pressure", "dew_point", "humidity_ratio", "relative_humidity")
