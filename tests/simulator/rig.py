"""What is true of an engine and its instruments."""

from dataclasses import dataclass, field

from tests.simulator.catalysts import Catalyst
from tests.simulator.chemistry import VAPOUR_KPA

ENGINES = {"diesel": "diesel", "gasoline": "gasoline", "gas": "methane"}  # the common ones, and their usual fuel
_USUAL_FUELS = ENGINES | {"stoichiometric_gas": "methane", "two_stroke": "gasoline", "turbine": "kerosene"}
BASES = {"co2": "dry", "o2": "dry", "co": "dry", "thc": "wet", "nox": "dry"}


@dataclass
class Rig:
    """The defaults are perfect instruments on a diesel.

    A gain, and each field that is marked (*), may be a function of the state: `time` and `air` as shares of their
    highest, `speed` and `load`. Those that decide the air flow cannot depend on `air`. A lag is a time constant.
    """

    # The engine.
    engine: str = "diesel"
    fuel: str | None = None
    size: float = 1.0  # 1 is about 130 kW
    speeds_rpm: tuple = (800, 3200)  # idle and rated
    breathing: float = 1.0  # (*) volumetric efficiency, over the usual
    efficiency: float = 1.0  # (*) torque for the same fuel, over the usual
    boost: float = 1.0  # (*) a diesel's manifold pressure, over the usual
    turbo_lag_s: float = 0.0  # of a diesel's air behind its fuel
    smoke_limit: float | None = None  # a diesel holds its fuel back at this richness
    egr: float = 0.0  # (*) share of the charge's moles
    gas_share: float = 0.0  # (*) of the oxygen demand, taken by methane as a second fuel with its own meter
    unburnt: float = 1.0  # (*) CO and unburnt fuel, over the usual
    carbons_per_molecule: float | None = None  # of the unburnt fuel, when it is not that of `fuel`
    nox: float = 1.0  # (*) over the usual
    short_circuit: float = 0.0  # (*) share of the fresh mixture that reaches the exhaust unburnt
    blow_by: float = 0.0  # share of the metered air that leaves through the crankcase
    vapour_kpa: float = VAPOUR_KPA
    intake_temp_k: float = 310.0  # in the manifold
    is_cooler_drained: bool = False  # water that condenses in the charge-air cooler never reaches the engine

    # The exhaust system.
    catalyst_s: float = 0.0  # a three-way catalyst evens out the mixture over this long, at the median flow
    urea: float = 0.0  # solution, as a share of the fuel's mass
    doser: float = 0.0  # (*) fuel that is burnt in the exhaust, as a share of the engine's
    is_doser_metered: bool = False
    condensed: float = 0.0  # (*) share of the water that stays in the pipe; below zero, it comes back
    mixing_s: float = 0.0  # the exhaust mixes in a volume that the rated flow fills in this time
    plug_s: float = 0.0  # and then moves as a plug through such a volume
    is_delay_by_flow: bool = False  # a plain stand-in for the plug: 0.5 s over the share of the highest flow

    # The sample and the analysers.
    bases: dict = field(default_factory=lambda: dict(BASES))  # the analysers fitted, with their true bases
    declared_bases: dict = field(default_factory=dict)
    leak: float = 0.0  # (*) dry air that leaks in, over the intake's
    chiller_c: float | None = None  # (*) the dew point of a chilled sample, when it is not 4 degC
    lag_s: float = 0.0  # of the analysers
    lags_s: dict = field(default_factory=dict)  # of those that differ
    converter: float = 1.0  # share of the NO2 that the NOx analyser sees
    is_paramagnetic: bool = False

    # A catalyst behind the first bench's probe, and a second bench behind that, whose channels are `tailpipe_<gas>`.
    catalyst: Catalyst | None = None
    tailpipe_bases: dict = field(default_factory=dict)  # by gas, as `bases`
    tailpipe_leak: float = 0.0  # (*)
    tailpipe_converter: float = 1.0
    has_urea_meter: bool = False

    # The NOx sensors, which sit in the wet exhaust.
    nox_sensors: tuple = ()  # "nox_sensor" and "tailpipe_nox_sensor"
    sensor_response: dict = field(default_factory=lambda: {"no2": 0.8, "nh3": 1.0})  # over that to NO
    sensor_cold_s: float = 0.0  # it gives nothing for this long, and then settles in about 20 s
    sensor_cold_ppm: float = 0.0  # what the logger writes meanwhile; NaN is a blank

    # The meters and sensors.
    air_lag_s: float = 0.0
    fuel_lag_s: float = 0.0
    fuel_average_s: float = 0.0  # the fuel meter gives its mean over this long
    has_lambda_sensor: bool = False
    has_exhaust_meter: bool = False
    has_intake_state: bool = False  # the manifold's pressure and temperature are logged
    has_intake_co2: bool = False

    # Any channel, by its name.
    gains: dict = field(default_factory=dict)  # error as a share of the reading
    offsets: dict = field(default_factory=dict)  # mol/mol, or kg/h for a flow
    delays_s: dict = field(default_factory=dict)  # (*)
    scatter: dict = field(default_factory=dict)  # of the gain over half minutes, which the noise does not show
    zero_scatter: dict = field(default_factory=dict)  # the same of the offset
    read_every_s: dict = field(default_factory=dict)  # a slow instrument, whose reading stands until the next

    # The logger.
    noise: float = 0.0  # 1 is 1 % on air, 1.5 % on fuel and 0.3 % on the analysers, in every row
    mean_of_rows: int = 1  # each row is the mean of so many instants of the cycle

    @property
    def fuel_burnt(self):
        """An engine for hydrogen or ammonia has its fuel's name."""
        return self.fuel or _USUAL_FUELS.get(self.engine, self.engine)
