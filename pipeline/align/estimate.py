"""How far each analyser and the fuel meter lag the engine: as configured, else by cross-correlation."""

from dataclasses import replace

import numpy as np

from pipeline.align.correlation import (
    CHANGE_SPAN_S,
    GRID_S,
    DelayMatch,
    best_match,
    changes_of,
    moved_back,
    needed_correlation,
    varies,
)
from pipeline.align.second_bench import first_bench_matches, is_catalysts_lag, under_load
from pipeline.context.benches import FIRST_BENCH
from pipeline.context.blocks import Block
from pipeline.context.log_context import LogContext
from pipeline.core import stoichiometric_afr
from pipeline.core.arrays import Array, positive, quiet
from pipeline.timeseries.bins import Binner, Bins, Chunks
from pipeline.timeseries.sampling import OPENING_ROWS, TABLE_STEP_S, longest_step_s, usual_step_s
from schemas.channels import CHANNELS, DELAYED_CHANNELS, GASES, NOX_SENSORS, TAILPIPE_GASES, tailpipe
from schemas.config.cell import CellConfig
from schemas.config.instruments import ALIGNED_CHANNELS
from schemas.rules import Rule
from schemas.tables.findings import Finding

_CHUNK_BINS = 8192  # the liveliest stretch of this length is kept: over an hour
_MAX_STEP_S = 3.0  # readings that are slower than that, and than their log, are compared at their own instants
_MAX_ROW_STEP_S = 5.5  # such rows place a delay to within half a row, which is far better than none
_MIN_DURATION_S = 30.0  # a shorter log holds too few changes
_STOPPED_SHARE = 0.01  # of the highest gas flow; over less, the mixture is the meters' noise
_NEAR_PEAK_RICHNESS = 0.9  # richer than this, CO2 and water no longer rise steadily with the fuel
_CLEARLY_SOONER_S = 1.0  # a delay at high flow that is nearer to the usual one moves no mass by much
_ESTIMATE_ERROR_S = GRID_S / 2
# A shorter lag of the fuel meter does no harm, and is within the estimate's error. No averaging makes a longer one.
_FUEL_LAGS_S = (0.7, 10.0)
_FUEL_CORRELATION = 0.8  # moving the fuel flow changes every result, so its match must be close
_MAX_SENSOR_DELAY_S = 8.0  # the pipe and a catalyst at idle
_LOAD_CHANNELS = ("fuel_flow", "second_fuel_flow", "exhaust_flow", "air_flow", "torque", "power")
_RISES_WITH_LOAD = {"co2": 1, "h2o": 1, "o2": -1, "lambda_sensor": 1}  # the sensor is taken as 1 / lambda
_RISES_WITH_LOAD |= {tailpipe(gas): _RISES_WITH_LOAD[gas] for gas in ("co2", "o2")}
# The analysers that share a sample line: those that can lend the others a delay, and those that can borrow one.
_SAMPLE_LINES = ((GASES, FIRST_BENCH), (TAILPIPE_GASES, TAILPIPE_GASES))


class DelaySurvey:
    """Watches the first pass, and keeps the stretch of the log in which the load varies most."""

    def __init__(self, cell: CellConfig) -> None:
        self._cell = cell
        self._names: tuple[str, ...] = ()
        self._binner: Binner | None = None
        self._chunks = Chunks(_CHUNK_BINS)
        self._opening_s: Array = np.empty(0)
        self._liveliest: Bins | None = None
        self._liveliness = -1.0

    def observe(self, block: Block) -> None:
        """Takes in the next block of the first pass."""
        if block.elapsed_s is None:
            return
        if self._opening_s.size < OPENING_ROWS:
            self._opening_s = np.concatenate([self._opening_s, block.elapsed_s[: OPENING_ROWS - self._opening_s.size]])
        if self._binner is None:
            wanted = [name for name in DELAYED_CHANNELS if name in block.values]
            if not wanted:
                return
            self._names = ("time", *(name for name in (*_LOAD_CHANNELS, "speed") if name in block.values), *wanted)
            self._binner = Binner(self._names, lambda _: GRID_S)
        for bins in self._binner.add(block.first_row, block.elapsed_s, None, block.values | {"time": block.elapsed_s}):
            self._chunks.add(bins)
            while self._chunks.is_full:
                self._weigh_chunk()

    def delays(self, context: LogContext) -> tuple[dict[str, float], list[Finding]]:
        """The delays of the usable analysers and a slow fuel meter, and findings that say where each came from."""
        channels = [name for name in ALIGNED_CHANNELS if name in context.ranges]
        delays_s = {name: delay_s for name in channels if (delay_s := self._configured_s(name)) is not None}
        step_s = usual_step_s(self._opening_s)
        if step_s >= TABLE_STEP_S:
            ignored = [name for name, delay_s in delays_s.items() if delay_s]
            message = "The log is a table of points, so the configured delays do not apply: {}."
            return {}, [_finding(Rule.DELAY_NOT_APPLIED, message, ignored)] if ignored else []

        wanted = [name for name in channels if name not in delays_s and name in DELAYED_CHANNELS]
        series = self._series() if step_s <= _MAX_ROW_STEP_S else {}
        series = {name: values for name, values in series.items() if name in context.ranges}
        configured_s = {name: delay_s for name, delay_s in delays_s.items() if name in DELAYED_CHANNELS}
        matches = {}
        if "fuel_flow" in series:
            if "fuel_flow" not in delays_s and (match := _fuel_meter_match(series, context)):
                matches["fuel_flow"] = match
            lag_s = matches["fuel_flow"].delay_s if matches else delays_s.get("fuel_flow", 0.0)
            series["fuel_flow"] = moved_back(series["fuel_flow"], lag_s)
        if "second_fuel_flow" in series:
            series["second_fuel_flow"] = moved_back(series["second_fuel_flow"], delays_s.get("second_fuel_flow", 0.0))
        matches |= _analyser_matches(wanted, series, context) if series else {}
        matches = {name: match for name, match in matches.items() if _is_possible(name, match)}
        delays_s |= {name: _rounded_s(match.delay_s, step_s) for name, match in matches.items()}
        lender = _lender(GASES, delays_s)
        first_s = dict.fromkeys(GASES, delays_s[lender]) | delays_s if lender else {}
        following = first_bench_matches([name for name in wanted if name not in delays_s], series, first_s)
        delays_s |= {name: _rounded_s(match.delay_s, step_s) for name, match in following.items()}
        matches |= following
        findings = _contradicted(configured_s, series, context)
        if matches:
            listed = [f"{name} {delays_s[name]:g} s" for name in matches]
            findings.append(_finding(Rule.DELAY_ESTIMATED, "Delays estimated by cross-correlation: {}.", listed))
        # The gases of one bench share a sample line, so a neighbour's delay is nearer the truth than none.
        for lenders, on_line in _SAMPLE_LINES:
            if (lender := _lender(lenders, delays_s)) is None:
                continue
            borrowers = [name for name in wanted if name not in delays_s and name in on_line]
            delays_s |= dict.fromkeys(borrowers, delays_s[lender])
            for cause, names in self._by_cause(borrowers, step_s).items():
                message = f"{cause} to estimate a delay, so that of {lender} is used: {{}}. Set `delay` to change it."
                findings.append(_finding(Rule.DELAY_BORROWED, message, names))
        for cause, unknown in self._by_cause([name for name in wanted if name not in delays_s], step_s).items():
            message = cause + " to estimate a delay, so none is applied: {}. Set `delay` if it is known."
            findings.append(_finding(Rule.DELAY_UNKNOWN, message, unknown))
        return delays_s, findings

    def _by_cause(self, channels: list[str], step_s: float) -> dict[str, list[str]]:
        """These channels, by why their delays could not be estimated."""
        causes: dict[str, list[str]] = {}
        for name in channels:
            cause = "Too little variation in step with the flows"
            if step_s > _MAX_ROW_STEP_S:
                cause = "Rows too far apart"
            elif (bins := self._liveliest) is not None:
                has_reading = bins.counts[self._names.index(name)] > 0
                if not has_reading.all() and usual_step_s(bins.time_s[has_reading]) > _MAX_STEP_S + GRID_S / 2:
                    cause = "Readings too far apart"
            causes.setdefault(cause, []).append(name)
        return causes

    def _configured_s(self, channel: str) -> float | None:
        return self._cell.channel(channel).delay_s

    @quiet
    def _weigh_chunk(self) -> None:
        if (bins := self._chunks.peek()) is None:
            return
        self._chunks.drop(len(bins))
        means, span = bins.means(self._names), round(CHANGE_SPAN_S / GRID_S)
        # Changes that both sides show, as a share of their level: a stopped engine or a dead bench scores nothing.
        coarse = {name: values[::span] for name, values in means.items()}
        loads, readings = (
            sum(_relative_change(coarse[name]) for name in group if name in coarse)
            for group in (_LOAD_CHANNELS, DELAYED_CHANNELS)
        )
        liveliness = loads * readings
        if liveliness > self._liveliness:
            self._liveliest, self._liveliness = Bins.joined([bins]), liveliness

    def _series(self) -> dict[str, Array]:
        """The liveliest stretch, at even steps; empty when there is none."""
        for bins in self._binner.finish() if self._binner else ():
            self._chunks.add(bins)
        self._weigh_chunk()
        return {} if self._liveliest is None else _on_grid(self._liveliest.means(self._names))


def _is_possible(channel: str, match: DelayMatch) -> bool:
    """A NOx sensor has no sample line. The jump with which it ends its warm-up can match any change of load."""
    return channel not in NOX_SENSORS or abs(match.delay_s) <= _MAX_SENSOR_DELAY_S


def _lender(gases: tuple[str, ...], delays_s: dict[str, float]) -> str | None:
    """The gas whose delay speaks for its bench: CO2, else O2, else the one in the middle."""
    known = [gas for gas in gases if gas in delays_s]
    by_delay = sorted(known, key=delays_s.__getitem__)
    middle = by_delay[len(by_delay) // 2] if by_delay else None
    return next((gas for gas in known if CHANNELS[gas].on_first_bench in ("co2", "o2")), middle)


@quiet
def _fuel_meter_match(series: dict[str, Array], context: LogContext) -> DelayMatch | None:
    """Power follows the fuel within a cycle, and so does the air of a spark-ignition engine. A diesel's air lags."""
    if context.is_dual_fuel:  # neither of two fuels need follow the power
        return None
    if "torque" in series:
        reference = np.maximum(series["torque"], 0.0) * series.get("speed", 1.0)
    elif "power" in series:
        reference = np.maximum(series["power"], 0.0)
    elif "air_flow" in series and context.analysers.ignition.kind == "spark":
        reference = series["air_flow"]
    else:
        return None
    if not (varies(reference) and varies(series["fuel_flow"])):
        return None
    match = best_match([changes_of(reference)], changes_of(series["fuel_flow"]), 1)
    is_lag = match and match.correlation >= _FUEL_CORRELATION and _FUEL_LAGS_S[0] <= match.delay_s <= _FUEL_LAGS_S[1]
    return match if is_lag else None


@quiet
def _analyser_matches(channels: list[str], series: dict[str, Array], context: LogContext) -> dict[str, DelayMatch]:
    loads = {name: series[name] for name in _LOAD_CHANNELS if name in series}
    moving = [load for load in loads.values() if varies(load)]
    mixture, signs = moving, _RISES_WITH_LOAD
    gas_flow = loads.get("air_flow", loads.get("exhaust_flow"))
    if gas_flow is not None and "fuel_flow" in loads:
        needed_kg_s = sum(loads[own.channel] * stoichiometric_afr(own.fuel, context.air) for own in context.streams)
        richness = needed_kg_s / gas_flow
        richness[gas_flow <= _STOPPED_SHARE * np.fmax.reduce(gas_flow)] = np.nan
        # These readings follow the mixture and nothing else, so a match with the load would be chance.
        mixture = [richness] if varies(richness) else []
        moving = moving + mixture
        if np.count_nonzero(richness > _NEAR_PEAK_RICHNESS) > np.count_nonzero(richness < _NEAR_PEAK_RICHNESS):
            # These peak at lambda 1, so they may move either way.
            signs = signs | dict.fromkeys(("co2", "h2o", tailpipe("co2")), 0)
    follows = dict.fromkeys(signs, mixture)
    # CO2 and water follow their own element, of which one fuel may bring none.
    if context.is_dual_fuel and "fuel_flow" in loads:
        for gas, element in (("co2", "carbon_mol_kg"), ("h2o", "hydrogen_mol_kg")):
            atoms = sum(loads[own.channel] * getattr(own.fuel, element) for own in context.streams)
            share = atoms / positive(gas_flow) if gas_flow is not None else None
            follows[gas] = [share] if share is not None and varies(share) else []
        follows[tailpipe("co2")] = follows["co2"]
    if "lambda_sensor" in series:
        series = series | {"lambda_sensor": 1 / positive(series["lambda_sensor"])}
    matches = {}
    for name in channels:
        references, reading, sign = follows.get(name, moving), changes_of(series[name]), signs.get(name, 0)
        match = best_match([changes_of(own) for own in references], reading, sign) if references else None
        if match and match.correlation >= needed_correlation(reading):
            is_downstream = name in TAILPIPE_GASES
            matches[name] = under_load(match, references, reading, sign, series) if is_downstream else match
    matches = {name: match for name, match in matches.items() if not is_catalysts_lag(name, matches)}
    if gas_flow is None or "co2" not in matches:
        return matches
    return _at_high_flow(
        matches, [changes_of(own) for own in follows["co2"]], changes_of(series["co2"]), gas_flow, signs["co2"]
    )


def _at_high_flow(
    matches: dict[str, DelayMatch], references: list[Array], co2: Array, gas_flow: Array, sign: int
) -> dict[str, DelayMatch]:
    """The matches with the delays that hold where most of the mass flows.

    At lambda 1 the mixture changes mostly in fuel cuts, where the gas is slow, and that delay makes the masses too low.
    So CO2 is matched again, weighted by the flow. The gases that were as late move with it, and so stay in step.
    """
    span = round(CHANGE_SPAN_S / GRID_S) + 1
    weights = np.square(np.convolve(np.fmax(gas_flow, 0.0), np.ones(span), "valid"))
    weighted = best_match([reference * weights for reference in references], co2, sign)
    sooner_s = matches["co2"].delay_s - weighted.delay_s if weighted else 0.0
    if not _CLEARLY_SOONER_S < sooner_s < CHANGE_SPAN_S:
        return matches
    late_s = matches["co2"].delay_s - sooner_s / 2
    is_late = {name for name in GASES if name in matches and (name == "o2" or matches[name].delay_s > late_s)}
    return matches | {name: replace(matches[name], delay_s=matches[name].delay_s - sooner_s) for name in is_late}


def _contradicted(configured_s: dict[str, float], series: dict[str, Array], context: LogContext) -> list[Finding]:
    """A warning for each configured delay that the readings contradict. It is applied all the same.

    A minor gas may truly lag the load, as NOx does while the engine warms, so only CO2 and O2 speak for a bench.
    """
    channels = [name for name in configured_s if name in series and name in _RISES_WITH_LOAD]
    findings = []
    for name, match in (_analyser_matches(channels, series, context) if channels else {}).items():
        if match.contradicts(configured_s[name]):
            message = (
                f"The `delay` of {name} is set to {configured_s[name]:g} s, but its readings follow the flows by "
                f"{match.delay_s:.0f} s. Correct `delay`, or leave it out to have it estimated."
            )
            findings.append(Rule.DELAY_CONTRADICTED.finding(message, name, example=f"{match.delay_s:.0f} s"))
    return findings


def _finding(rule: Rule, message: str, names: list[str]) -> Finding:
    return rule.finding(message.format(", ".join(names)))


def _relative_change(values: Array) -> float:
    changes = np.square(np.diff(values) / np.fmax.reduce(np.abs(values)))
    return float(changes[np.isfinite(changes)].sum())


def _on_grid(means: dict[str, Array]) -> dict[str, Array]:
    """The means at even steps. Each gap or clock reset becomes a short run of NaN."""
    is_timed = ~np.isnan(means["time"])
    time_s = means["time"][is_timed]
    steps_s = np.diff(time_s)
    is_break = (steps_s <= 0) | (steps_s > longest_step_s(min(usual_step_s(time_s), _MAX_ROW_STEP_S)))
    if steps_s[~is_break].sum() < _MIN_DURATION_S:
        return {}
    clock_s = np.concatenate([[0.0], np.cumsum(np.where(is_break, 2 * CHANGE_SPAN_S, steps_s))])
    grid_s = np.arange(0.0, clock_s[-1], GRID_S)
    in_break = is_break[np.searchsorted(clock_s, grid_s, "right") - 1]
    return {name: np.where(in_break, np.nan, _resampled(grid_s, clock_s, x[is_timed])) for name, x in means.items()}


def _resampled(grid_s: Array, clock_s: Array, values: Array) -> Array:
    """Bridges the blank fields between a slow instrument's readings, but no longer gap."""
    is_known = ~np.isnan(values)
    known_s = clock_s[is_known]
    if is_known.all() or (step_s := usual_step_s(known_s)) > _MAX_STEP_S + GRID_S / 2:
        return np.interp(grid_s, clock_s, values)
    is_gap = np.diff(known_s, prepend=-np.inf, append=np.inf) > longest_step_s(step_s)
    in_gap = is_gap[np.searchsorted(known_s, grid_s, "right")]
    return np.where(in_gap, np.nan, np.interp(grid_s, known_s, values[is_known]))


def _rounded_s(delay_s: float, step_s: float) -> float:
    """Whole samples when that is within the estimate's error, so that readings need not be interpolated."""
    if abs(delay_s) < _ESTIMATE_ERROR_S:
        return 0.0
    whole_s = round(round(delay_s / step_s) * step_s, 3)
    return whole_s if abs(whole_s - delay_s) <= _ESTIMATE_ERROR_S else round(delay_s, 1)
