"""The NOx that a catalyst removes, against the ammonia that it is given.

Each mole of NOx takes at least one of ammonia, and urea brings two. Over the whole log, in moles,

    NOx in - NOx out + NH3 out  <=  NH3 dosed + NH3 in + what the catalyst's store gives up

More may be dosed than is used, since the store can fill and a slip catalyst burns the rest.
"""

import math

import numpy as np

from pipeline.context.log_context import LogContext, calibration_sigma
from pipeline.core import FUELS
from pipeline.core.analysers.readings import WET
from pipeline.crosscheck.checks.nox_series import NoxSeries
from pipeline.crosscheck.checks.nox_sides import engine_nox, is_measuring
from pipeline.crosscheck.comparison import Gap
from pipeline.crosscheck.model.series import Series
from pipeline.crosscheck.model.unmeasured import Unmeasured
from schemas.channels import NOX_SENSORS

# In moles for each mol/s of the log's highest exhaust flow. That is 0.7 g for each litre of a catalyst through which
# 40,000 times its volume flows in an hour.
_STORE_S = 0.08
_STORE = Unmeasured("ammonia that the catalyst had stored", lambda rig, share: rig)
_FLOW_SIGMA = 0.015  # of the exhaust flow, with what the analysers' response does to a mass on a transient


def ammonia_terms(context: LogContext) -> dict[str, int]:
    """By channel, the sign with which its gas uses up the dose. Empty unless NOx is read at both ends.

    A sensor stands in for a missing analyser. At the tailpipe it counts ammonia as NOx, so less seems to be used.
    """
    logged = context.ranges
    entering = engine_nox(context) or (("nox_sensor",) if "nox_sensor" in logged else ())
    leaving = next((name for name in ("tailpipe_nox", "tailpipe_nox_sensor") if name in logged), None)
    if not entering or not leaving or "urea_flow" not in logged:
        return {}
    ammonia = {name: sign for name, sign in (("nh3", -1), ("tailpipe_nh3", 1)) if name in logged}
    return dict.fromkeys(entering, 1) | {leaving: -1} | ammonia


def ammonia_gap(series: NoxSeries) -> Gap | None:
    """The ammonia that is used less that which is dosed, in moles. None when no second has all the readings."""
    context, terms = series.context, ammonia_terms(series.context)
    readings = {name: series.wet(name) for name in terms}
    exhaust_mol_s = Series(context, series.columns).sample_mol_s(WET)
    exhaust_mol = exhaust_mol_s * series.duration_s
    urea_kg_s = series.logged("urea_flow") * series.gains.get("urea_flow", 1.0)
    is_used = series.is_sampled & np.isfinite([exhaust_mol, urea_kg_s, *readings.values()]).all(axis=0)
    for sensor in (name for name in terms if name in NOX_SENSORS):
        is_used &= is_measuring(sensor, series)
    if not is_used.any():
        return None
    dose_mol_kg_s = FUELS["urea_solution"].nitrogen_mol_kg * series.duration_s
    dosed_mol = float((urea_kg_s * dose_mol_kg_s)[is_used].sum())
    used_mol = sum(sign * float((readings[name] * exhaust_mol)[is_used].sum()) for name, sign in terms.items())
    errors_mol = [calibration_sigma(name, x, context) * exhaust_mol for name, x in readings.items()]
    errors_mol.append(calibration_sigma("urea_flow", urea_kg_s, context) * dose_mol_kg_s)
    sigma_mol = math.hypot(_FLOW_SIGMA * used_mol, *(error[is_used].sum() for error in errors_mol))
    stored_mol = _STORE_S * float(exhaust_mol_s[is_used].max())
    return Gap("", used_mol - dosed_mol, dosed_mol, sigma_mol, {_STORE: stored_mol})
