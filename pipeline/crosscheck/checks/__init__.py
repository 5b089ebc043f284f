"""The cross-checks, each declared once. The manual's table, the trends and the report follow these records."""

from functools import partial

from pipeline.crosscheck.checks import benches, instruments, nox
from pipeline.crosscheck.checks.carbon_balance import carbon_obstacle, judge_carbon_balance, judge_fuel_regression
from pipeline.crosscheck.checks.cross_check import CrossCheck, TrendAdvice
from pipeline.crosscheck.checks.dead_instruments import judge_delay, judge_fuel_meter, judge_fuel_zero, judge_sampling
from pipeline.crosscheck.checks.egr import EGR_QUANTITIES, egr_obstacle

_nox_trend = partial(TrendAdvice, is_of_nox=True)

_DECLARED = (
    CrossCheck(
        "co2",
        "The CO2 analyser against the flows and the measured minor gases, on the analyser's basis.",
        instruments.judge_quantities,
        label="CO2",
        unit="mol/mol",
        obstacle=instruments.missing_gas("co2"),
        quantities=instruments.CO2_QUANTITIES,
        trend=TrendAdvice("CO2", "the CO2 analyser's span and the flow meters"),
    ),
    CrossCheck(
        "o2",
        "The O2 analyser, likewise.",
        instruments.judge_quantities,
        label="O2",
        unit="mol/mol",
        obstacle=instruments.missing_gas("o2"),
        quantities=instruments.O2_QUANTITIES,
        trend=TrendAdvice("O2", "the O2 analyser's span, the sample line and the flow meters"),
    ),
    CrossCheck(
        "h2o",
        "The H2O analyser, likewise.",
        instruments.judge_quantities,
        label="H2O",
        unit="mol/mol",
        obstacle=instruments.missing_gas("h2o"),
        quantities=instruments.H2O_QUANTITIES,
        trend=TrendAdvice("H2O", "the H2O analyser's span and its heated line"),
    ),
    CrossCheck(
        "lambda",
        "Lambda from the analysers, else the lambda sensor, against the flows.",
        instruments.judge_lambda,
        label="Lambda from the analysers",
        obstacle=instruments.lambda_obstacle,
        quantities=instruments.LAMBDA_QUANTITIES,
        trend=TrendAdvice("lambda", "the flow meters and the sample line"),
    ),
    CrossCheck(
        "co2_o2",
        "CO2 against what O2 implies for the fuel. It needs no flows.",
        instruments.judge_quantities,
        label="CO2",
        unit="mol/mol",
        obstacle=instruments.missing_gas("co2", "o2"),
        quantities=instruments.CO2_O2_QUANTITIES,
        trend=TrendAdvice("CO2 against O2", "both analysers' spans and the fuel"),
    ),
    CrossCheck(
        "lambda_sensor",
        "The sensor against the flows, up to lambda 5.",
        instruments.judge_quantities,
        label="The lambda sensor",
        needs=("lambda_sensor",),
        obstacle=instruments.sensor_obstacle,
        quantities=instruments.SENSOR_QUANTITIES,
    ),
    CrossCheck(
        "exhaust_flow",
        "The exhaust flow meter against air plus fuel.",
        instruments.judge_quantities,
        label="The exhaust flow meter",
        unit="kg/s",
        needs=("exhaust_flow",),
        obstacle=instruments.exhaust_obstacle,
        quantities=instruments.EXHAUST_FLOW_QUANTITIES,
    ),
    CrossCheck(
        "egr",
        "The intake's O2 against what its CO2 implies, since each gives the EGR.",
        instruments.judge_quantities,
        label="The intake's O2",
        unit="mol/mol",
        needs=("intake_co2", "intake_o2"),
        obstacle=egr_obstacle,
        quantities=EGR_QUANTITIES,
    ),
    CrossCheck(
        "carbon_balance",
        "Carbon in the exhaust against carbon in the fuel and the air.",
        judge_carbon_balance,
        obstacle=carbon_obstacle,
    ),
    CrossCheck(
        "fuel_regression",
        "The slope of the fuel flow from exhaust carbon on the metered one, against 1.",
        judge_fuel_regression,
        obstacle=carbon_obstacle,
    ),
    CrossCheck(
        "bench_carbon",
        "The second bench's carbon against the first's.",
        benches.judge_benches,
        label="Carbon at the tailpipe",
        obstacle=benches.carbon_obstacle,
        quantities=benches.CARBON_QUANTITIES,
        trend=TrendAdvice("carbon at the tailpipe", "both sample lines, and both CO2 analysers' spans"),
    ),
    CrossCheck(
        "bench_lambda",
        "Its lambda likewise, from O2.",
        benches.judge_benches,
        label="Lambda at the tailpipe",
        obstacle=benches.lambda_obstacle,
        quantities=benches.LAMBDA_QUANTITIES,
        trend=TrendAdvice("lambda at the tailpipe", "both sample lines, and both O2 analysers' spans"),
    ),
    CrossCheck("bench_delay", "Warns when it does not follow the first on a transient.", benches.judge_bench_delay),
    CrossCheck(
        "nox_sum",
        "NOx against NO plus NO2, where those are measured apart.",
        nox.judge_nox_sum,
        label="NOx",
        unit="mol/mol",
        needs=("nox", "no", "no2"),
        trend=_nox_trend("NOx against NO plus NO2", "the spans of NOx, NO and NO2, and the NOx analyser's converter"),
    ),
    CrossCheck(
        "nox_sensor",
        "The NOx sensor against the first bench.",
        nox.judge_nox_sensor,
        label="The NOx sensor",
        unit="mol/mol",
        needs=("nox_sensor",),
        trend=_nox_trend("the NOx sensor against the analyser", "the NOx analyser's span, and then the sensor"),
    ),
    CrossCheck(
        "tailpipe_nox_sensor",
        "The same at the tailpipe.",
        nox.judge_nox_sensor,
        label="The tailpipe NOx sensor",
        unit="mol/mol",
        needs=("tailpipe_nox_sensor",),
        trend=_nox_trend(
            "the tailpipe NOx sensor against the analyser", "that analyser's span, the ammonia slip and the sensor"
        ),
    ),
    CrossCheck(
        "bench_nox",
        "Tailpipe NOx against the first bench, where the catalyst removes none.",
        nox.judge_bench_nox,
        label="Tailpipe NOx",
        unit="mol/mol",
        needs=("tailpipe_nox",),
        trend=_nox_trend("tailpipe NOx against the first bench", "both NOx analysers' spans and converters"),
    ),
    CrossCheck(
        "nox_ammonia",
        "The NOx removed against the ammonia dosed.",
        nox.judge_nox_ammonia,
        unit="mol",
        needs=("urea_flow",),
        trend=_nox_trend(
            "NOx removed against ammonia dosed", "whether the dosing has changed, then the urea meter and NOx's spans"
        ),
    ),
    CrossCheck(
        "sampling",
        "Warns when the analysers show air or calibration gas for over half the fuelled time.",
        judge_sampling,
    ),
    CrossCheck(
        "delay",
        "Warns when the analysers contradict a configured `delay`, or do not follow a transient.",
        judge_delay,
    ),
    CrossCheck(
        "fuel_meter",
        "Fails when the analysers show combustion while the flows show a fuel cut.",
        judge_fuel_meter,
    ),
    CrossCheck(
        "fuel_zero",
        "Warns when the fuel meter shows a steady flow while the engine is motored and no fuel burns.",
        judge_fuel_zero,
        unit="kg/s",
    ),
)

CROSS_CHECKS = {check.name: check for check in _DECLARED}
TRENDED_CHECKS = {name: check.trend for name, check in CROSS_CHECKS.items() if check.trend}
