"""`dynogas calc`: one operating point or one textbook problem, from values typed with their units.

The commands are in `gases`, `readings`, `combustor`, `engine` and `cycle`. Each reads its values through `options` and
`fuels`, which ask `slips` whether one looks mistyped. It then calls `pipeline.core`, and prints through `answer`.
"""

from cyclopts import App, Parameter

from flows.calc import combustor, cycle, engine, gases, readings

__all__ = ["app"]

app = App(
    name="calc",
    help="One operating point or textbook problem, from values with units.",
    help_format="plaintext",
    default_parameter=Parameter(negative=()),
    result_action="return_value",
)
for _command in (
    gases.exhaust,
    gases.flame,
    gases.fuel,
    readings.excess_air,
    combustor.fuel_for_temp,
    combustor.temp_for_fuel,
    combustor.mix,
    combustor.afterburn,
    engine.egr,
    engine.engine,
    engine.air_flow,
    cycle.weighted,
):
    app.command(_command)
