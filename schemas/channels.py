"""The channels that a log can hold, each declared once."""

from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Literal, NamedTuple

from schemas.units.parse import Quantity

Basis = Literal["wet", "dry", "chilled"]


class Role(Enum):
    """The part that a channel plays. The steps go by this, never by a channel's name or unit."""

    GAS_FLOW = auto()  # of air or exhaust
    FUEL_FLOW = auto()
    ADDITIVE_FLOW = auto()  # of something injected that is no fuel
    FUEL_SCALE = auto()  # an amount of fuel, on a scale or a counter, whose change gives the flow
    METER_INPUT = auto()  # a reading from which a flow is worked out
    FUEL_COMPOSITION = auto()
    HUMIDITY = auto()
    CONDITION = auto()  # a temperature, a pressure, the speed, the torque or the power
    EXHAUST_GAS = auto()  # an analyser, which has a basis and a delay
    INTAKE_GAS = auto()  # the same, sampling the charge
    TAILPIPE_GAS = auto()  # the same, on a second bench downstream of the first
    NOX_SENSOR = auto()  # it stands in the pipe, so it reads wet gas unless stated otherwise
    LAMBDA_SENSOR = auto()


class Allowance(NamedTuple):
    """A size that follows the reading: a share of it, and a floor in the channel's own unit."""

    share: float
    floor: float = 0.0


@dataclass(frozen=True)
class Channel:
    """A logged quantity. Both ranges are in the quantity's own unit."""

    name: str
    role: Role
    quantity: Quantity
    description: str
    limits: tuple[float, float]  # a reading outside them is impossible, and becomes null
    typical: tuple[float, float]  # where a running engine's readings lie; tells which unit was meant
    example: str  # a value as an engineer would type it, for messages
    samples_column: str | None  # where its readings are published; None when they only feed another column
    column_note: str = ""  # what that column's description adds to the channel's
    rare_limits: tuple[float, float] | None = None  # wider ones, for a log that shows itself to be from such a rig
    scales: bool = False  # its size follows the engine's, so its thresholds are shares of the log's peak
    slow: bool = False  # it may stay constant through a whole log
    above_table: bool = False  # a value of this name above the table is taken for it without being configured
    may_be_gauge: bool = False  # it may be logged as a pressure above the barometer
    cross_checked: bool = False  # the cross-checks need its column
    accuracy: Allowance | None = None  # the default two-sigma error: the larger of the share and the floor
    may_vanish: bool = False  # a low reading can stand still, behind a catalyst or in a cold sensor
    spike: Allowance | None = (
        None  # a smaller jump is no spike; if the channel scales, the floor is a share of its peak
    )
    usual_basis: Basis | None = None  # only ever offered in a message, since a basis is never guessed

    @property
    def widest_limits(self) -> tuple[float, float]:
        return self.rare_limits or self.limits

    @property
    def on_first_bench(self) -> str:
        """Its name without the place: `o2` for `tailpipe_o2`, and for `o2` itself."""
        return self.name.removeprefix(TAILPIPE_PREFIX)

    @property
    def example_unit(self) -> str:
        return self.example.partition(" ")[2]


# CO2, O2 and water follow the mixture smoothly, whereas the pollutants peak for real in a transient.
_MAJOR_GAS_SPIKE, _POLLUTANT_SPIKE = Allowance(0.15, 3e-3), Allowance(2.0, 2e-4)
_AS_MEASURED = ", time-aligned, on the analyser's basis"
_FLOW_SPIKE = Allowance(0.25, 0.01)
_HUMIDITY_ACCURACY = Allowance(0.1)
_NOX_ACCURACY, _SLIP_ACCURACY = Allowance(0.02, 2e-6), Allowance(0.05, 5e-6)


def _gas(
    name: str,
    label: str,
    limits: tuple[float, float],
    typical: tuple[float, float],
    example: str,
    accuracy: Allowance | None = None,
    spike: Allowance = _POLLUTANT_SPIKE,
    usual_basis: Basis = "dry",
) -> Channel:
    return Channel(
        name, Role.EXHAUST_GAS, Quantity.MOLE_FRACTION, f"{label} in the raw exhaust", limits, typical, example,
        f"x_{name}_measured", _AS_MEASURED,
        cross_checked=True, accuracy=accuracy, spike=spike, usual_basis=usual_basis,
    )  # fmt: skip


def _nox_sensor(name: str, description: str) -> Channel:
    return Channel(
        name, Role.NOX_SENSOR, Quantity.MOLE_FRACTION, description, (-2e-4, 0.02), (1e-6, 5e-3), "600 ppm",
        f"x_{name}_measured", ", time-aligned",
        cross_checked=True, accuracy=Allowance(0.1, 1e-5), may_vanish=True, usual_basis="wet",
    )  # fmt: skip


def tailpipe(name: str) -> str:
    """What the second bench calls a channel, an emission or a result of the first."""
    return TAILPIPE_PREFIX + name


def _on_second_bench(first: Channel) -> Channel:
    """The same analyser after a catalyst. A pollutant breaks through in real peaks there, so none is a spike."""
    return replace(
        first,
        name=tailpipe(first.name),
        role=Role.TAILPIPE_GAS,
        description=first.description.replace("in the raw exhaust", "at the tailpipe"),
        samples_column=f"x_{tailpipe(first.name)}_measured",
        spike=None if first.spike is _POLLUTANT_SPIKE else first.spike,
        may_vanish=first.name != "co2",
    )


TIME = "time"
TAILPIPE_PREFIX = "tailpipe_"
SECOND_BENCH_GASES = ("co2", "o2", "co", "thc", "nox", "ch4", "nh3", "n2o")
# A correction for drift may carry an analyser's reading past its channel's limits, but never past these.
MEASURED_FRACTION_LIMITS = (-0.1, 1.0)

# The lower limits of flows and analysers leave room for noise around zero. The rare limits are those of altitude cells,
# combustor rigs, small gas turbines and marine engines. The humidity channels stand in order of preference: the nearer
# to a vapour pressure, the fewer instruments the result rests on.
# fmt: off
_DECLARED = (
    Channel("air_flow", Role.GAS_FLOW, Quantity.MASS_FLOW, "Intake air mass flow",
            (-5e-4, 300.0), (1e-3, 2.0), "250 kg/h", "air_flow_kg_s", rare_limits=(-6.0, 300.0),
            scales=True, cross_checked=True, accuracy=Allowance(0.02), spike=_FLOW_SPIKE),
    Channel("fuel_flow", Role.FUEL_FLOW, Quantity.MASS_FLOW, "Fuel flow, by mass or by volume",
            (-0.02, 10.0), (2e-5, 0.06), "10 kg/h", "fuel_flow_kg_s", rare_limits=(-10.0, 10.0),
            scales=True, cross_checked=True, accuracy=Allowance(0.01), spike=_FLOW_SPIKE),
    Channel("second_fuel_flow", Role.FUEL_FLOW, Quantity.MASS_FLOW, "Flow of the cell's `second_fuel`",
            (-0.02, 10.0), (2e-5, 0.06), "10 kg/h", "second_fuel_flow_kg_s", rare_limits=(-10.0, 10.0),
            scales=True, cross_checked=True, accuracy=Allowance(0.01), spike=_FLOW_SPIKE),
    Channel("urea_flow", Role.ADDITIVE_FLOW, Quantity.MASS_FLOW, "Flow of 32.5 % urea solution",
            (-1e-4, 2.0), (1e-6, 5e-3), "500 g/h", "urea_flow_kg_s", rare_limits=(-0.04, 2.0),
            scales=True, slow=True, cross_checked=True, accuracy=Allowance(0.05)),
    Channel("water_flow", Role.ADDITIVE_FLOW, Quantity.MASS_FLOW, "Flow of injected liquid water",
            (-1e-3, 50.0), (1e-5, 0.05), "3 kg/h", "water_flow_kg_s", rare_limits=(-1.0, 50.0),
            scales=True, slow=True, cross_checked=True, accuracy=Allowance(0.02)),
    Channel("air_pressure_drop", Role.METER_INPUT, Quantity.PRESSURE, "Pressure drop at the `orifice`, of either sign",
            (-25e3, 25e3), (10.0, 5e3), "40 mmH2O", None),
    Channel("fuel_time", Role.METER_INPUT, Quantity.TIME, "Time in which the engine burns the `burette_volume`",
            (0.5, 7200.0), (5.0, 600.0), "30 s", None, slow=True),
    Channel("fuel_density", Role.METER_INPUT, Quantity.DENSITY, "Density of the fuel at a volume meter or burette",
            (0.03, 1500.0), (400.0, 1010.0), "835 kg/m3", None, slow=True),
    Channel("fuel_mass", Role.FUEL_SCALE, Quantity.MASS, "Falling reading of a fuel balance",
            (-1e4, 1e4), (0.05, 200.0), "5 kg", None, scales=True),
    Channel("fuel_total", Role.FUEL_SCALE, Quantity.AMOUNT, "Fuel used so far, by mass or by volume: a rising counter",
            (-1e4, 1e10), (1e-3, 1e6), "12 kg", None, scales=True),
    Channel("exhaust_flow", Role.GAS_FLOW, Quantity.MASS_FLOW, "Raw exhaust mass flow",
            (-5e-3, 300.0), (1e-3, 2.0), "260 kg/h", "exhaust_flow_measured_kg_s", ", as measured",
            rare_limits=(-6.0, 300.0), scales=True, cross_checked=True, accuracy=Allowance(0.02), spike=_FLOW_SPIKE),
    Channel("baro_pressure", Role.CONDITION, Quantity.PRESSURE, "Barometric pressure",
            (40e3, 120e3), (75e3, 107e3), "101.3 kPa", "baro_pressure_pa", rare_limits=(4e3, 120e3),
            slow=True, above_table=True, cross_checked=True, spike=Allowance(0.02)),
    Channel("vapour_pressure", Role.HUMIDITY, Quantity.PRESSURE, "Partial pressure of water in the intake air",
            (0.0, 50e3), (100.0, 5e3), "1.2 kPa", "vapour_pressure_pa",
            slow=True, above_table=True, cross_checked=True, accuracy=_HUMIDITY_ACCURACY),
    Channel("dew_point", Role.HUMIDITY, Quantity.TEMPERATURE, "Dew point of the intake air",
            (223.15, 333.15), (253.0, 305.0), "10 degC", None,
            slow=True, above_table=True, accuracy=_HUMIDITY_ACCURACY),
    Channel("humidity_ratio", Role.HUMIDITY, Quantity.HUMIDITY_RATIO, "Mass of water per mass of dry intake air",
            (0.0, 0.15), (5e-4, 0.03), "7.5 g/kg", None,
            slow=True, above_table=True, accuracy=_HUMIDITY_ACCURACY),
    Channel("relative_humidity", Role.HUMIDITY, Quantity.FRACTION, "Relative humidity at the ambient temperature",
            (0.0, 1.0), (0.05, 1.0), "40 %", None,
            slow=True, above_table=True, accuracy=_HUMIDITY_ACCURACY),
    Channel("ambient_temp", Role.CONDITION, Quantity.TEMPERATURE, "Air temperature at the humidity sensor",
            (223.15, 343.15), (273.0, 318.0), "22 degC", "ambient_temp_k",
            slow=True, above_table=True, spike=Allowance(0.03)),
    Channel("h_to_c", Role.FUEL_COMPOSITION, Quantity.RATIO, "Hydrogen atoms per carbon atom of the fuel",
            (0.5, 12.0), (1.5, 4.0), "1.85", "h_to_c",
            slow=True, above_table=True, cross_checked=True, accuracy=Allowance(0.02)),
    Channel("fuel_h_fraction", Role.FUEL_COMPOSITION, Quantity.FRACTION, "Mass fraction of hydrogen in the fuel",
            (0.03, 0.5), (0.1, 0.26), "13.4 %", None, slow=True),
    Channel("fuel_c_fraction", Role.FUEL_COMPOSITION, Quantity.FRACTION, "Mass fraction of carbon in the fuel",
            (0.2, 0.97), (0.37, 0.9), "86.6 %", None, slow=True),
    Channel("intake_temp", Role.CONDITION, Quantity.TEMPERATURE, "Temperature of the air entering the engine",
            (213.15, 900.0), (273.0, 450.0), "30 degC", "intake_temp_k", "; else the ambient one, else 298.15 K",
            rare_limits=(183.15, 1300.0), slow=True, cross_checked=True, spike=Allowance(0.05)),
    Channel("intake_pressure", Role.CONDITION, Quantity.PRESSURE, "Absolute pressure of the air entering the engine",
            (5e3, 1.5e6), (25e3, 4e5), "150 kPa", "intake_pressure_pa", "; else the barometer",
            rare_limits=(2e3, 8e6), slow=True, may_be_gauge=True),
    Channel("exhaust_temp", Role.CONDITION, Quantity.TEMPERATURE, "Exhaust gas temperature",
            (223.15, 1600.0), (330.0, 1300.0), "450 degC", "exhaust_temp_k",
            rare_limits=(223.15, 2600.0), spike=Allowance(0.1)),
    Channel("exhaust_pressure", Role.CONDITION, Quantity.PRESSURE, "Absolute exhaust pressure",
            (40e3, 1.5e6), (80e3, 5e5), "105 kPa", "exhaust_pressure_pa", "; else the barometer",
            rare_limits=(4e3, 8e6), slow=True, may_be_gauge=True),
    Channel("speed", Role.CONDITION, Quantity.SPEED, "Engine speed",
            (-100.0, 30e3), (400.0, 9e3), "2000 rpm", "speed_rpm", rare_limits=(-100.0, 6e5),
            scales=True, slow=True, cross_checked=True, accuracy=Allowance(0.002), spike=Allowance(0.25, 0.03)),
    Channel("torque", Role.CONDITION, Quantity.TORQUE, "Brake torque",
            (-2e6, 1e7), (2.0, 2e4), "200 Nm", "torque_nm", "; else from the power and the speed",
            scales=True, cross_checked=True, accuracy=Allowance(0.01)),
    Channel("power", Role.CONDITION, Quantity.POWER, "Brake power, where the log has no torque",
            (-2e7, 1e8), (300.0, 3e6), "40 kW", None, scales=True, slow=True, accuracy=Allowance(0.01)),
    _gas("co2", "CO2", (-2e-3, 0.25), (0.01, 0.16), "10 %", Allowance(0.01, 2e-4), _MAJOR_GAS_SPIKE),
    _gas("o2", "O2", (-5e-3, 0.25), (1e-3, 0.21), "8 %", Allowance(0.01, 5e-4), _MAJOR_GAS_SPIKE),
    _gas("co", "CO", (-1e-3, 0.2), (1e-6, 0.08), "200 ppm", Allowance(0.02, 1e-5)),
    _gas("thc", "Total hydrocarbons, counted as carbon atoms,", (-5e-4, 0.15), (1e-6, 0.01), "100 ppmC",
         Allowance(0.05, 1e-5), usual_basis="wet"),
    _gas("nox", "NO and NO2 together", (-1e-4, 0.02), (1e-6, 5e-3), "600 ppm", _NOX_ACCURACY),
    _gas("no", "NO", (-1e-4, 0.02), (1e-6, 5e-3), "550 ppm", _NOX_ACCURACY),
    _gas("no2", "NO2", (-1e-4, 0.02), (1e-6, 1e-3), "50 ppm", _NOX_ACCURACY),
    _gas("h2o", "Water", (-5e-3, 0.5), (0.02, 0.36), "9 %", Allowance(0.02, 1e-3), _MAJOR_GAS_SPIKE, "wet"),
    _gas("ch4", "Methane", (-5e-4, 0.15), (1e-6, 0.01), "900 ppm", _SLIP_ACCURACY, usual_basis="wet"),
    _gas("nh3", "Ammonia", (-5e-4, 0.25), (1e-6, 0.03), "10 ppm", _SLIP_ACCURACY, usual_basis="wet"),
    _gas("n2o", "N2O", (-1e-4, 0.02), (1e-7, 1e-3), "20 ppm", Allowance(0.05, 1e-6), usual_basis="wet"),
    _gas("h2", "Hydrogen", (-1e-3, 0.5), (1e-6, 0.05), "1000 ppm", Allowance(0.05, 5e-5)),
    Channel("intake_co2", Role.INTAKE_GAS, Quantity.MOLE_FRACTION, "CO2 in the intake, after the EGR has mixed in",
            (-2e-3, 0.25), (3e-4, 0.06), "2 %", "x_intake_co2_measured", _AS_MEASURED,
            slow=True, cross_checked=True, accuracy=Allowance(0.01, 2e-4), usual_basis="dry"),
    Channel("intake_o2", Role.INTAKE_GAS, Quantity.MOLE_FRACTION, "O2 in the intake, after the EGR has mixed in",
            (0.03, 0.25), (0.12, 0.21), "18 %", "x_intake_o2_measured", _AS_MEASURED,
            slow=True, cross_checked=True, accuracy=Allowance(0.01, 5e-4), usual_basis="dry"),
    Channel("lambda_sensor", Role.LAMBDA_SENSOR, Quantity.RATIO, "Lambda from the exhaust oxygen sensor",
            (0.3, 70.0), (0.7, 12.0), "1.5", "lambda_sensor", ", time-aligned",
            cross_checked=True, accuracy=Allowance(0.02)),
    _nox_sensor("nox_sensor", "NOx from a sensor before the catalyst"),
    _nox_sensor("tailpipe_nox_sensor", "NOx from a sensor at the tailpipe"),
)
# fmt: on

CHANNELS = {channel.name: channel for channel in _DECLARED}
CHANNELS |= {tailpipe(gas): _on_second_bench(CHANNELS[gas]) for gas in SECOND_BENCH_GASES}


def channels_with(*roles: Role) -> tuple[str, ...]:
    """The names of the channels that play one of these roles, in the order of their declaration."""
    return tuple(name for name, channel in CHANNELS.items() if channel.role in roles)


GASES = channels_with(Role.EXHAUST_GAS)  # of the first bench
TAILPIPE_GASES = channels_with(Role.TAILPIPE_GAS)
NOX_SENSORS = channels_with(Role.NOX_SENSOR)
_WITH_BASIS = (Role.EXHAUST_GAS, Role.INTAKE_GAS, Role.TAILPIPE_GAS, Role.NOX_SENSOR)
ANALYSERS = channels_with(*_WITH_BASIS)
HUMIDITY_CHANNELS = channels_with(Role.HUMIDITY)
DELAYED_CHANNELS = channels_with(*_WITH_BASIS, Role.LAMBDA_SENSOR)
FUEL_AMOUNTS = channels_with(Role.FUEL_SCALE)
STREAM_CHANNELS = channels_with(Role.FUEL_FLOW, Role.ADDITIVE_FLOW)
FLOW_CHANNELS = channels_with(Role.GAS_FLOW, Role.FUEL_FLOW, Role.ADDITIVE_FLOW)
GAUGE_CHANNELS = tuple(name for name, channel in CHANNELS.items() if channel.may_be_gauge)
