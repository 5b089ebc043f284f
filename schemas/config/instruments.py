"""The keys that describe the instruments, for the cross-checks."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from schemas.channels import ANALYSERS, CHANNELS, DELAYED_CHANNELS, FLOW_CHANNELS, TIME, Channel, Role, channels_with
from schemas.config.base import Section, refuse_bare_number, typed_with_unit
from schemas.units.parse import Quantity, parse_quantity, split_quantity

ALIGNED_CHANNELS = (*DELAYED_CHANNELS, *channels_with(Role.FUEL_FLOW))  # those that may be moved back in time

_MoleFraction = typed_with_unit(Quantity.MOLE_FRACTION)


# A bare accuracy is taken as a fraction up to 10 %, or up to three times the default where that is more.
_BARE_ACCURACY, _BARE_DEFAULTS = 0.1, 3
_BARE_FLOOR_SHARE = 0.1  # of a gas's highest usual reading; a larger floor would switch its check off
_BARE_OFFSET_SHARE = 0.01  # of the same; a larger offset is more likely a number in per cent or ppm


def refuse_bare_numbers(channel: Channel, line: dict[str, Any]) -> None:
    """Raises ValueError for a number on a channel's line that lacks its unit and is implausible without."""
    default = channel.accuracy.share if channel.accuracy else 0.0
    bounds = [("accuracy", line.get("accuracy"), Quantity.FRACTION, max(_BARE_ACCURACY, _BARE_DEFAULTS * default))]
    if channel.name in ANALYSERS:
        drift = line["drift"] if isinstance(line.get("drift"), dict) else {}
        correction = line["correction"] if isinstance(line.get("correction"), dict) else {}
        # Analysers for the gases that are measured in per cent are also built with ranges up to the pure gas.
        widest_range = 1.0 if channel.example_unit == "%" else channel.limits[1]
        bounds += [
            ("accuracy_floor", line.get("accuracy_floor"), channel.quantity, _BARE_FLOOR_SHARE * channel.typical[1]),
            ("correction.offset", correction.get("offset"), channel.quantity, _BARE_OFFSET_SHARE * channel.typical[1]),
            ("full_scale", line.get("full_scale"), channel.quantity, widest_range),
            *((f"drift.{key}", given, channel.quantity, channel.limits[1]) for key, given in drift.items()),
        ]
    for key, given, quantity, up_to in bounds:
        try:
            refuse_bare_number(given, quantity, up_to, "%" if channel.example_unit == "%" else "ppm")
        except ValueError as cause:
            raise ValueError(f"{channel.name}: {key}: {cause}") from None


class Drift(Section):
    """An analyser's responses to zero and span gas, for the drift correction of 40 CFR 1065.672."""

    span_gas: Annotated[float, _MoleFraction] = Field(gt=0, le=1, description="Concentration of the span gas.")
    zero_gas: Annotated[float, _MoleFraction] = Field(0.0, ge=0, description="Concentration of the zero gas.")
    pre_zero: Annotated[float | None, _MoleFraction] = Field(
        None, description="Response to the zero gas before the test. `zero_gas` when not given."
    )
    pre_span: Annotated[float | None, _MoleFraction] = Field(
        None, description="Response to the span gas before the test. `span_gas` when not given."
    )
    post_zero: Annotated[float, _MoleFraction] = Field(description="Response to the zero gas after the test.")
    post_span: Annotated[float, _MoleFraction] = Field(description="Response to the span gas after the test.")

    @model_validator(mode="after")
    def _check_responses(self) -> Self:
        span = self.span_gas - self.zero_gas
        if span <= 0:
            raise ValueError("span_gas must be above zero_gas")
        for name in ("pre_zero", "pre_span", "post_zero", "post_span"):
            gas = f"{name.partition('_')[2]}_gas"
            response = getattr(self, name)
            if response is not None and abs(response - getattr(self, gas)) > span / 3:
                raise ValueError(f"{name} is too far from {gas} to be drift; check its value and its unit")
        return self


class Correction(Section):
    """An instrument's known error, as true = gain * reading + offset."""

    gain: float = Field(1.0, strict=True, description="The factor on the reading.")
    offset: str | float | None = Field(None, description='Added after that, such as `"0.02 %"` or `"-0.1 kg/h"`.')

    def offset_si(self, channel: str) -> float:
        """The offset in the channel's SI unit. It is a difference, so 2 degC is 2 K."""
        if self.offset is None:
            return 0.0
        (number, spelling), quantity = split_quantity(str(self.offset)), CHANNELS[channel].quantity
        return parse_quantity(str(self.offset), quantity) - parse_quantity(f"0 {spelling}", quantity) if number else 0.0

    def check_correction(self, channel: str) -> None:
        """Raises ValueError when it does not suit the channel."""
        if channel == TIME:
            raise ValueError("a clock takes none")
        declared = CHANNELS[channel]
        if declared.role is Role.FUEL_SCALE:
            raise ValueError("put it on the line of `fuel_flow`, which is worked out from this reading")
        if self.gain == 0 or (self.gain < 0 and channel not in ("torque", "power")):
            raise ValueError("gain must be above 0; only torque and power may change their sign")
        if self.gain != 1 and (declared.quantity is Quantity.TEMPERATURE or declared.may_be_gauge):
            raise ValueError("a gain would depend on the unit's zero, so this channel takes only an offset")
        self.offset_si(channel)

    def formula(self, channel: str) -> str:
        """As in "co2 * 0.94 + 0.02 %"."""
        gain = f" * {self.gain:g}" if self.gain != 1 else ""
        offset = self.offset_si(channel)
        return channel + gain + (f" {'+-'[offset < 0]} {str(self.offset).strip().lstrip('+-')}" if offset else "")


class Affine(NamedTuple):
    """A correction in SI."""

    gain: float = 1.0
    offset: float = 0.0

    def of(self, reading: Any) -> Any:
        """The true value of a reading, or of an array of them."""
        return self.gain * reading + self.offset


class Instrument(Section):
    """A channel's keys that describe its instrument."""

    delay_s: Annotated[float | None, typed_with_unit(Quantity.TIME)] = Field(
        None, alias="delay", ge=0, le=600, description="How long it lags the engine. Estimated when not given."
    )
    accuracy: Annotated[float | None, typed_with_unit(Quantity.FRACTION)] = Field(
        None, gt=0, lt=1, description="The two-sigma error, as a share of the reading."
    )
    accuracy_floor: str | float | None = Field(
        None, description='The two-sigma error is never below this, such as `"200 ppm"` or `"0.05 kg/h"`.'
    )
    full_scale: Annotated[float | None, _MoleFraction] = Field(
        None, gt=0, description="The top of an analyser's range. Readings above it are a finding."
    )
    drift: Drift | None = Field(None, description="Zero and span responses, by which the readings are corrected.")
    correction: Correction | None = Field(None, description="Removes a known error: true = gain * reading + offset.")

    def correction_si(self, channel: str) -> Affine:
        """`correction` in the channel's SI unit. Without one, it changes nothing."""
        return Affine(self.correction.gain, self.correction.offset_si(channel)) if self.correction else Affine()

    def corrected_drift(self, channel: str) -> dict[str, float]:
        """The values of `drift` for readings that have had their `correction`.

        Both are linear, so this gives what correcting for drift first, and applying `correction` to that, would.
        """
        assert self.drift is not None
        correction = self.correction_si(channel)
        return {key: correction.of(value) for key, value in self.drift if value is not None}

    def floor(self, channel: str) -> float | None:
        """`accuracy_floor` in the channel's SI unit."""
        if self.accuracy_floor is None:
            return None
        return parse_quantity(str(self.accuracy_floor), CHANNELS[channel].quantity)

    def check_instrument(self, channel: str) -> None:
        """Raises ValueError when the keys do not suit the channel."""
        if self.delay_s is not None and channel not in ALIGNED_CHANNELS:
            raise ValueError(f"{channel}: only an analyser, the lambda sensor or a fuel flow takes a delay")
        if self.drift is not None and channel not in ANALYSERS:
            raise ValueError(f"{channel}: only an analyser takes drift")
        try:
            if self.correction:
                self.correction.check_correction(channel)
        except ValueError as error:
            raise ValueError(f"{channel}: correction: {error}") from None
        if self.accuracy_floor is None:
            return
        if channel not in (*DELAYED_CHANNELS, *FLOW_CHANNELS, "speed", "torque", "power"):
            raise ValueError(f"{channel}: only a flow, an analyser, lambda, speed and load take an accuracy_floor")
        try:
            floor = self.floor(channel)
        except ValueError as error:
            raise ValueError(f"{channel}: accuracy_floor: {error}") from None
        if floor is not None and floor < 0:
            raise ValueError(f"{channel}: accuracy_floor cannot be negative")


def corrections_of(lines: Mapping[str, Instrument]) -> dict[str, Affine]:
    """By channel, the corrections that change a reading."""
    return {name: own for name, line in lines.items() if (own := line.correction_si(name)) != Affine()}


def corrected(values: Mapping[str, Any], corrections: Mapping[str, Affine]) -> dict[str, Any]:
    """Readings by channel, each with its correction."""
    return {name: corrections[name].of(own) if name in corrections else own for name, own in values.items()}


class CheckOptions(Section):
    """A cell's keys for the cross-checks."""

    engine: str | None = Field(
        None,
        min_length=1,
        description="The name of the engine build. A log is compared only with those of the same build.",
    )
    displacement_m3: Annotated[float | None, typed_with_unit(Quantity.VOLUME)] = Field(
        None,
        alias="displacement",
        gt=0,
        description="Swept volume of all cylinders, for BMEP and volumetric efficiency.",
    )
    strokes: Literal[2, 4] = Field(4, description="Strokes of a cycle: 2, or 4 when not given.")
    rated_power_w: Annotated[float | None, typed_with_unit(Quantity.POWER)] = Field(
        None, alias="rated_power", gt=0, description="A cycle's full load; also sets the carbon balance's limits."
    )
    ignition: Literal["compression", "spark"] | None = Field(
        None, description="`compression` or `spark`, for the NOx corrections. Else judged from fuel and mixture."
    )
    nox_humidity: Literal["cfr1065", "kh_d", "kh_g", "kh_d_temperature", "none"] = Field(
        "cfr1065",
        description="The humidity correction of NOx: `cfr1065` by `ignition`, "
        "`kh_d`, `kh_g`, `kh_d_temperature` or `none`.",
    )
    reference_o2: Annotated[float | None, _MoleFraction] = Field(
        None, ge=0, le=0.19, description='The dry O2 to which `<gas>_mg_nm3` is referred, such as `"15 %"`.'
    )
    power_correction: Literal["iso_1585", "sae_j1349"] | None = Field(
        None, description="`iso_1585` or `sae_j1349`, for `corrected_power_w`."
    )
    no2_share: Annotated[float | None, typed_with_unit(Quantity.FRACTION)] = Field(
        None, ge=0, le=1, description="NO2 as a share of NOx: 25 % for compression ignition and 0 for spark by default."
    )
    nox_sensor_no2: float = Field(0.8, ge=0, le=2, description="A NOx sensor's response to NO2, over that to NO.")
    nox_sensor_nh3: float = Field(1.0, ge=0, le=2, description="Its response to ammonia, likewise.")
    removes_nox: bool | None = Field(
        None, description="Whether the catalyst between two benches removes NOx. Else judged from the log."
    )
    chiller_temp_k: Annotated[float | None, typed_with_unit(Quantity.TEMPERATURE)] = Field(
        None,
        alias="chiller_temp",
        ge=233.15,
        le=313.15,
        description='Dew point of the sample at analysers with `basis = "chilled"`. 4 degC when not given.',
    )
