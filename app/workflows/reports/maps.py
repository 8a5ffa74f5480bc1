"""Reads a probability map."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Annotated

from pydantic import Field

from app.analysis.merged_orders import newest_merged_orders
from app.domain.dates import Moment, instant_of
from app.domain.events import StoredEvent
from app.domain.fields import Id
from app.domain.settings import FAILURE, Baseline, Rules, resolve_rules
from app.eip.chance import ALARM_LOOKBACK
from app.errors import InputError, NotFoundError
from app.screening.episodes import RECENT
from app.screening.intervals import Step
from app.screening.scorer import Row, Stream, wide_cells
from app.store import events, rows, streams
from app.store.streams import StreamKey
from app.store.subjects import Profile, Subject
from app.wording import sentences
from app.wording.why_no_row import why_no_row
from app.workflows.scoring.load_streams import known_profile, load_stream
from app.workflows.service import Transaction

DEFAULT_ROWS = 1000
ModeName = Annotated[Id | None, Field(description="One failure mode, under `screen_modes`.")]


@dataclass(frozen=True, slots=True)
class StoredMap:
    profile: Profile
    kind: str
    kinds: list[str]
    """Every kind that the subject has a stream of, `failure` first."""
    mode: str
    modes: list[str]
    """Every failure mode that has a map of its own."""
    rules: Rules
    baseline: Baseline
    """The one in force now."""
    rows: list[Row]
    earlier: list[Row]
    """The rows just before, which the first cells reach back into."""
    cells: list[list[float]]
    """Each row's p-values, as far back as was asked."""
    events: dict[int, StoredEvent]
    """The event of each row."""
    without_row: list[Step]
    """The events that count but have no row, from the first row shown to the last."""
    next_row_at: datetime | None
    """When the row after these is; None where these are the newest."""
    verdict: str
    notes: list[str]

    @property
    def older(self) -> int | None:
        """What to pass as `before` for the rows before these."""
        return self.rows[0].position if self.rows and self.rows[0].position > 1 else None


def read_map(
    transaction: Transaction,
    subject: Subject,
    kind: str = FAILURE,
    lookback: int = ALARM_LOOKBACK,
    limit: int = DEFAULT_ROWS,
    before: int | Moment | None = None,
    mode: str = "",
) -> StoredMap:
    """The newest `limit` rows before a position or a date."""
    profile = screened_profile(transaction, subject, kind, mode)
    stored = streams.streams_of(transaction.connection, subject.scope, [profile.subject.id])
    end = instant_of(before, transaction.zone) if isinstance(before, date) else before
    reach = []
    if its_stream := stored.get(StreamKey(*profile.subject, kind, mode)):
        reach = rows.rows_page(transaction.connection, its_stream.series, limit + lookback, end)
    earlier, shown = reach[:-limit], reach[-limit:]
    stream = load_stream(transaction, profile, kind, earlier, mode)
    rules, baselines = stream.rules, stream.baselines()
    if lookback > ALARM_LOOKBACK and reach:
        cells = wide_cells(reach, baselines, lookback)[-limit:]
    else:
        cells = [list(row.p[:lookback]) for row in shown]
    without_row, next_row_at = _steps_without_row(stream, shown, is_newest=end is None)
    return StoredMap(
        profile=profile,
        kind=kind,
        kinds=[FAILURE, *sorted({key.kind for key in stored} - {FAILURE})],
        mode=mode,
        modes=sorted(key.mode for key in stored if key.mode and rules.screen_modes),
        rules=rules,
        baseline=shown[-1].baseline if shown else baselines.at(transaction.now).baseline,
        rows=shown,
        earlier=earlier,
        cells=cells,
        events=events.events_by_id(transaction.connection, [row.event_id for row in shown]),
        without_row=without_row,
        next_row_at=next_row_at,
        verdict=_verdict(profile, kind, rules, shown, without_row),
        notes=[
            *_merged_note(transaction, subject, kind, stream),
            *_notes(rules, shown, without_row),
        ],
    )


def screened_profile(
    transaction: Transaction, subject: Subject, kind: str = FAILURE, mode: str = ""
) -> Profile:
    """The profile of a subject that has a map: any asset, or a group that is a fleet."""
    profile = known_profile(transaction, subject)
    if subject.scope == "group" and not profile.own.get("fleet"):
        raise NotFoundError(
            f"Group {subject.id!r} is not screened as a fleet; set `fleet` to true."
        )
    if mode and (subject.scope, kind) != ("asset", FAILURE):
        raise InputError("applies only to the failures of an asset", "mode")
    if mode and not resolve_rules(profile.layers).screen_modes:
        raise NotFoundError(
            f"Asset {subject.id!r} is not screened by failure mode; set `screen_modes` to true."
        )
    return profile


def _steps_without_row(
    stream: Stream, shown: list[Row], is_newest: bool
) -> tuple[list[Step], datetime | None]:
    """Return the steps up to the first row past those shown, and that row's time."""
    shown_ids = {row.event_id for row in shown}
    steps: list[Step] = []
    for step in stream.steps():
        if step.role != "row":
            steps.append(step)
        elif not is_newest and step.event.id not in shown_ids:
            return steps, step.event.at
    return steps, None


def _verdict(profile: Profile, kind: str, rules: Rules, shown: list[Row], rest: list[Step]) -> str:
    if shown:
        return sentences.verdict(
            shown[-1], kind, rules, sentences.NOUN_OF_SCOPE[profile.subject.scope]
        )
    if rest:
        why = why_no_row(rest[-1], rules)
        return f"There is no interval to judge yet. The newest event gives none: {why}."
    return f"No {sentences.events_noun(kind)} are recorded."


def _merged_note(
    transaction: Transaction, subject: Subject, kind: str, stream: Stream
) -> list[str]:
    merged = newest_merged_orders(stream.steps()) if subject.scope == "asset" else None
    is_recent = merged and transaction.now - merged.last.at <= RECENT
    return [merged.in_words(kind, transaction.zone)] if merged and is_recent else []


def _notes(rules: Rules, shown: list[Row], without_row: list[Step]) -> list[str]:
    notes = [sentences.merge_caution(shown, rules)]
    if unmeasured := [step for step in without_row if step.role == "unmeasured"]:
        count = "1 event is" if len(unmeasured) == 1 else f"{len(unmeasured)} events are"
        notes.append(
            f"{count} not on the map; for the newest, {why_no_row(unmeasured[-1], rules)}."
        )
        if not shown:
            notes.append(
                f"Nothing is screened in {rules.unit} until there are meter readings, or a usage "
                "per day is set."
            )
    if shown and rules.baseline not in ("auto", shown[-1].baseline):
        notes.append(
            f"The baseline is set to {rules.baseline}, but no peer figure was in force at the "
            "newest event, so it is judged against its own past."
        )
    return [note for note in notes if note]
