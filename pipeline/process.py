"""One log, from its file to results that are ready to publish, in three steps: `survey`, `compute` and `conclude`."""

import shutil
import traceback
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

import pyarrow as pa

from pipeline.align.estimate import DelaySurvey
from pipeline.align.shift import align
from pipeline.context.blocks import RawBlock
from pipeline.context.cell import Span
from pipeline.context.doubt import Doubt, Suspicion
from pipeline.crosscheck.assess import assess
from pipeline.crosscheck.checks.nox_parts import NoxParts
from pipeline.crosscheck.unseen_errors import unseen_errors
from pipeline.derive.assumptions import applied_corrections, assumptions
from pipeline.derive.molar_exhaust import is_logged_in_moles, with_exhaust_mass
from pipeline.derive.row_states import StateTally
from pipeline.derive.samples import co2_o2_line, derive, derive_as_read
from pipeline.derive.unknown_sizes import publishable
from pipeline.diagnosis.conclude import diagnose_log
from pipeline.diagnosis.rescue import rescue
from pipeline.history.engine_points import engine_points
from pipeline.ingest.companions.join import Join, open_joined
from pipeline.ingest.log import Log
from pipeline.job import Attempt, Job, Refused, Staged, Waiting
from pipeline.points.cycles.result import weigh_cycle
from pipeline.points.doubtful.marking import Marked, mark_doubtful
from pipeline.points.doubts import implausible_results, validate_drift
from pipeline.points.extras import extras_at_points
from pipeline.points.reduce import ReducedLog, ResultSeries
from pipeline.store.atomic import scratch_path
from pipeline.store.publish import stage_record
from pipeline.store.samples_writer import SamplesWriter, extras_table, write_extras
from pipeline.store.spool import Spool, open_spool
from pipeline.system.errors import is_locked
from pipeline.system.files import signature_of
from pipeline.system.threads import in_background
from pipeline.validate.output_schema import validate_points, validate_tables
from pipeline.validate.row_checks import RowValidator
from pipeline.validate.signals.watch import SignalWatch
from pipeline.validate.usable_channels import ChosenChannels, choose_channels
from schemas.config.instruments import corrected, corrections_of
from schemas.errors import LogRefusedError
from schemas.record import LogRecord, Results
from schemas.tables.checks import Conclusion
from schemas.tables.extras import EXTRAS
from schemas.tables.findings import Finding
from schemas.tables.logs import Outcome, Overview
from schemas.tables.point_extras import ExtraAtPoints
from schemas.tables.samples import SAMPLES

_SURVEY_BLOCKS_BEHIND = 3  # splitting, reading and surveying keep two cores busy only if they need not keep in step
_EXTRAS_AT_ONCE = 2**18  # rows; each grows by the log's id and cell while it is written


@dataclass(frozen=True)
class Survey:
    """What the first pass learnt of a log."""

    job: Job
    log: Log  # Its file is closed by now, but it still tells how it was read.
    join: Join
    span: Span | None
    row_count: int
    chosen: ChosenChannels
    signals: list[Suspicion]
    delays_s: dict[str, float]
    delay_findings: list[Finding]
    nox_findings: list[Finding]


@dataclass(frozen=True)
class Computed:
    """What is kept of a log's rows once they are written."""

    reduced: ReducedLog
    valid_rows: int
    state_findings: list[Finding]
    drift_findings: list[Finding]
    point_extras: list[ExtraAtPoints]


def process_log(job: Job, debug: bool = False) -> Attempt:
    """Processes one log into a fresh staging folder, and writes nowhere else, so it is safe to run twice.

    An OSError is raised, to be retried. A fault of dynogas refuses the log, or with `debug` is raised too.
    """
    folder = scratch_path(job.paths)
    folder.mkdir()
    attempt: Attempt | None = None
    try:
        with open_spool(folder) as rows, open_spool(folder) as extras:
            surveyed = survey(job, folder, rows, extras)
            computed = compute(surveyed, folder, rows, extras)
            stage_record(folder, conclude(surveyed, computed))
        attempt = Staged(folder)
    except LogRefusedError as error:
        attempt = Refused(str(error))
    except MemoryError:
        raise
    except Exception as error:
        if is_locked(job.path, error):
            return Waiting()
        if debug or (isinstance(error, OSError) and _is_unchanged(job)):
            raise
        attempt = Refused(own_fault(error), traceback.format_exc())
    finally:
        if not isinstance(attempt, Staged):
            shutil.rmtree(folder, ignore_errors=True)
    return attempt if _is_unchanged(job) else Waiting()


def survey(job: Job, folder: Path, rows: Spool, extras: Spool) -> Survey:
    """The first pass: reads and validates the log into the two spools, and looks at its signals as a whole."""
    cell = job.cell
    validator, signals, delay_survey = RowValidator(), SignalWatch(cell.config), DelaySurvey(cell.config)
    corrections, nox_parts = corrections_of(cell.config.channels), NoxParts()

    def observe(raw: RawBlock) -> None:
        block = validator.validate(replace(raw, values=corrected(raw.values, corrections)))
        nox_parts.observe(raw.values)
        signals.observe(block)
        delay_survey.observe(block)
        rows.append(block)
        if raw.extras is not None:
            extras.append(raw.extras)

    with open_joined(job.path, cell, job.span, job.companions, folder) as (log, join):
        with in_background(observe, _SURVEY_BLOCKS_BEHIND) as observe_meanwhile:
            for raw in log.blocks() if log.description.channels else ():
                observe_meanwhile(join.onto(raw))
        try:
            chosen = choose_channels(log, validator, cell)
        except LogRefusedError as error:
            raise LogRefusedError(" ".join([*join.missing_companions, str(error)])) from None
    delays_s, delay_findings = delay_survey.delays(chosen.context)
    return Survey(
        job=job,
        log=log,
        join=join,
        span=validator.dates.span,
        row_count=validator.rows,
        chosen=chosen,
        signals=signals.suspicions(),
        delays_s=delays_s,
        delay_findings=delay_findings,
        nox_findings=nox_parts.findings(),
    )


def compute(surveyed: Survey, folder: Path, rows: Spool, extras: Spool) -> Computed:
    """The second pass: aligns the spooled rows, derives and writes their columns, and reduces them to points."""
    context, cell = surveyed.chosen.context, surveyed.job.cell
    states, series = StateTally(context), ResultSeries(context, surveyed.delays_s)
    drifting = [name for name in context.ranges if cell.config.channel(name).drift]
    uncorrected = ResultSeries(context, surveyed.delays_s)
    blocks = align(rows.blocks(context.ranges, surveyed.chosen.blank_channels), surveyed.delays_s)
    if "exhaust_flow" in context.ranges and is_logged_in_moles(surveyed.log.description):
        blocks = (with_exhaust_mass(block, context) for block in blocks)
    with SamplesWriter(folder, surveyed.job.log_id, cell.name) as samples:
        for block in blocks:
            result = derive(block, context)
            states.observe(result)
            series.observe(result)
            samples.write(publishable(result, context))
            if drifting:
                uncorrected.observe(derive_as_read(block, context))
    assert samples.rows == surveyed.row_count, "rows in differ from rows out"
    validate_tables({SAMPLES: samples.envelope()})
    write_extras(folder, _valid_extras(extras, surveyed.job.log_id, cell.name))
    reduced = series.finish()
    drift_findings = list(validate_drift(uncorrected.finish(), reduced, drifting)) if drifting else []
    point_extras = extras_at_points(extras, reduced.points.table)
    return Computed(reduced, states.valid_rows, states.findings(reduced.is_table), drift_findings, point_extras)


def conclude(surveyed: Survey, computed: Computed) -> LogRecord:
    """Cross-checks the reduced log, diagnoses it and weighs its cycle. The record holds everything but the rows."""
    job, log, context, reduced = surveyed.job, surveyed.log, surveyed.chosen.context, computed.reduced
    first_pass = [*(suspicion.finding for suspicion in surveyed.signals), *surveyed.delay_findings]
    assessment = assess(reduced, surveyed.delays_s, first_pass + surveyed.nox_findings)
    diagnosed = diagnose_log(assessment)
    conclusion = diagnosed.conclusion.model_copy(update=reduced.emissions.results())
    weighing = weigh_cycle(assessment.points, reduced)
    validate_points(weighing.points)
    unseen = unseen_errors(assessment.evidence)
    implausible = implausible_results(reduced, log.description, log.in_unit)
    findings = [
        *log.findings,
        *surveyed.join.findings,
        *surveyed.chosen.findings,
        *computed.state_findings,
        *implausible,
        *assumptions(context),
        *surveyed.delay_findings,
        *surveyed.nox_findings,
        *computed.drift_findings,
        *diagnosed.findings,
        *assessment.findings,
        *weighing.findings,
    ]

    def mark(doubts: list[Doubt]) -> Marked:
        signals, delays_s = surveyed.signals + unseen, surveyed.delays_s
        return mark_doubtful(reduced, weighing, signals=signals, delays_s=delays_s, findings=findings, doubts=doubts)

    rescued = rescue(diagnosed, assessment, job.cell, job.source, surveyed.span, mark)
    marked = rescued.marked
    conclusion = conclusion.model_copy(update={"diagnosis_message": rescued.message, "doubtful": marked.of_log})

    now = datetime.now(UTC)
    results = Results(
        sha256=job.sha256,
        content_sha256=job.content.sha256,
        content_bytes=job.content.size,
        processed_at=now,
        recipe=job.recipe,
        overview=_overview(surveyed, computed),
        reading=log.description,
        ranges={name: (log.describe(name, r.low), log.describe(name, r.high)) for name, r in context.ranges.items()},
        bases=context.bases,
        delays_s=surveyed.delays_s,
        co2_o2_line=co2_o2_line(context),
        conclusion=_with_doubts(conclusion, implausible),
        findings=[*findings, *marked.findings],
        checks=diagnosed.checks,
        points=weighing.points,
        doubtful_points=marked.of_points,
        point_extras=computed.point_extras,
        cycle=weighing.result,
        metadata=log.metadata,
        joined={file.sha256: file.source for file in surveyed.join.files},
        joined_companions={file.sha256: file.companion for file in surveyed.join.files},
        disputed=sorted(surveyed.join.disputed),
        causes=rescued.causes,
        open_question=diagnosed.open_question,
        if_placed=rescued.if_placed,
        engine_points=engine_points(assessment.evidence, conclusion),
    )
    outcome = Outcome(source=job.source, sha256=job.sha256, status="processed", processed_at=now)
    return LogRecord(log_id=job.log_id, inbox=job.inbox, outcome=outcome, recipe=job.recipe, results=results)


def _overview(surveyed: Survey, computed: Computed) -> Overview:
    cell = surveyed.job.cell
    start_time, end_time = surveyed.span or (None, None)
    return Overview(
        rows=surveyed.row_count,
        valid_rows=computed.valid_rows,
        start_time=start_time,
        end_time=end_time,
        fuel=cell.fuel.name,
        engine=cell.config.engine,
        air_flow_source=surveyed.chosen.context.flow_source.air_origin,
        fuel_flow_source=surveyed.chosen.context.flow_source.fuel_origin,
        property_model=cell.config.property_model,
        corrections=applied_corrections(surveyed.chosen.context),
    )


def _with_doubts(conclusion: Conclusion, doubts: list[Finding]) -> Conclusion:
    """A pass must not read as if all were well while the results make no sense."""
    if not doubts or conclusion.verdict != "pass":
        return conclusion
    message = f"The exhaust passes its checks, but the results are implausible. {doubts[0].message}"
    return conclusion.model_copy(update={"diagnosis_message": message})


def _valid_extras(extras: Spool, log_id: str, cell: str) -> Iterator[pa.Table]:
    for block in extras:
        assert isinstance(block, pa.Table)
        for first in range(0, len(block), _EXTRAS_AT_ONCE):
            table = extras_table(block.slice(first, _EXTRAS_AT_ONCE), log_id, cell)
            validate_tables({EXTRAS: table})
            yield table


def _is_unchanged(job: Job) -> bool:
    try:
        files = {job.path: job.signature} | {file.path: file.signature for file in job.companions}
        return all(signature_of(path) == signature for path, signature in files.items())
    except FileNotFoundError:
        if not job.path.parent.exists():
            raise  # the whole share has gone, which says nothing about the log
        return False


def own_fault(error: Exception) -> str:
    """The reason for refusing a log on which dynogas failed. A bug must not stop the others, nor hide the log."""
    place = traceback.extract_tb(error.__traceback__)[-1]
    where = f"{Path(place.filename).name}:{place.lineno}"
    return (
        f"dynogas failed on this log ({type(error).__name__} at {where}: {str(error)[:300]}). "
        "That is a fault of dynogas: please report it, with the log and the traceback that "
        "`dynogas check --debug` prints. Every run tries the log again."
    )
