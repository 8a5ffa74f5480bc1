"""Reads a probability map."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Annotated

from pydantic import Field

from app.analysis.merged_orders import newest_merged_orders
from app.domain.dates import Moment, instant_of
from app.domain.events import StoredEvent
from app.domain.fields import Id
from app.domain.settings import FAILURE, Baseline, Rules
from app.domain.streams import Profile, StreamKey
from app.eip.chance import ALARM_LOOKBACK
from app.screening.episodes import RECENT
from app.screening.intervals import Step
from app.screening.scorer import Row, Stream, wide_cells
from app.screening.stream_types import StreamDefinition
from app.store import events, rows, streams
from app.wording import sentences
from app.wording.why_no_row import why_no_row
from app.workflows.scoring.load_streams import load_stream, screened_stream
from app.workflows.service import Transaction

DEFAULT_ROWS = 1000
ModeName = Annotated[Id | None, Field(description="One failure mode, under `screen_modes`.")]


@dataclass(frozen=True, slots=True)
class StoredMap:
    stream: StreamDefinition
    kinds: list[str]
    """Every kind that the subject has a stream of, `failure` first."""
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
    def key(self) -> StreamKey:
        return self.stream.key

    @property
    def profile(self) -> Profile:
        return self.stream.profile

    @property
    def older(self) -> int | None:
        """What to pass as `before` for the rows before these."""
        return self.rows[0].position if self.rows and self.rows[0].position > 1 else None


def read_map(
    transaction: Transaction,
    key: StreamKey,
    lookback: int = ALARM_LOOKBACK,
    limit: int = DEFAULT_ROWS,
    before: int | Moment | None = None,
) -> StoredMap:
    """The newest `limit` rows before a position or a date."""
    definition = screened_stream(transaction, key)
    stored = streams.streams_of(transaction.connection, key.scope, [definition.key.subject_id])
    end = instant_of(before, transaction.zone) if isinstance(before, date) else before
    reach = []
    if its_stream := stored.get(definition.key):
        reach = rows.rows_page(transaction.connection, its_stream.series, limit + lookback, end)
    earlier, shown = reach[:-limit], reach[-limit:]
    stream = load_stream(transaction, definition, earlier)
    rules, baselines = stream.rules, stream.baselines()
    if lookback > ALARM_LOOKBACK and reach:
        cells = wide_cells(reach, baselines, lookback)[-limit:]
    else:
        cells = [list(row.p[:lookback]) for row in shown]
    without_row, next_row_at = _steps_without_row(stream, shown, is_newest=end is None)
    return StoredMap(
        stream=definition,
        kinds=[FAILURE, *sorted({each.kind for each in stored} - {FAILURE})],
        modes=sorted(each.mode for each in stored if each.mode and rules.screen_modes),
        rules=rules,
        baseline=shown[-1].baseline if shown else baselines.at(transaction.now).baseline,
        rows=shown,
        earlier=earlier,
        cells=cells,
        events=events.events_by_id(transaction.connection, [row.event_id for row in shown]),
        without_row=without_row,
        next_row_at=next_row_at,
        verdict=_verdict(definition, shown, without_row),
        notes=[
            *_merged_note(transaction, definition, stream),
            *_notes(rules, shown, without_row),
        ],
    )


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


def _verdict(definition: StreamDefinition, shown: list[Row], rest: list[Step]) -> str:
    kind, rules = definition.key.kind, definition.rules
    if shown:
        return sentences.verdict(shown[-1], kind, rules, definition.noun)
    if rest:
        why = why_no_row(rest[-1], rules)
        return f"There is no interval to judge yet. The newest event gives none: {why}."
    return f"No {sentences.events_noun(kind)} are recorded."


def _merged_note(
    transaction: Transaction, definition: StreamDefinition, stream: Stream
) -> list[str]:
    merged = None if definition.has_members else newest_merged_orders(stream.steps())
    is_recent = merged and transaction.now - merged.last.at <= RECENT
    return [merged.in_words(definition.key.kind, transaction.zone)] if merged and is_recent else []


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
