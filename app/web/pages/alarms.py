"""The front page: the alarms, and what an engineer does with them."""

from datetime import datetime, timedelta
from typing import Literal, NamedTuple

from fastapi import APIRouter, Request, Response

from app.intake.validation import validated
from app.screening.levels import Level
from app.store import alarms, digests, lists, subjects
from app.store.alarms import Alarm, AlarmFilter
from app.web.api.alarms import AlarmQuery, Closing, Noted, Snooze
from app.web.api.common import RecordId
from app.web.forms.fields import Filters, FormFields, PageNumber, Pages
from app.web.middleware.access import Engineer, Running, Viewer
from app.web.views.rendering import own_path, page, see_other
from app.workflows.alarms import actions
from app.workflows.service import Transaction

router = APIRouter()
_TIMELINE = timedelta(days=3 * 365)
_MOST_TICKS = 200


class Tick(NamedTuple):
    share: float
    """How far along the timeline it is, from 0 to 1."""
    level: Level


def _ticks(levels: list[tuple[datetime, Level]], now: datetime) -> list[Tick]:
    return [Tick(min(1 - (now - at) / _TIMELINE, 1), level) for at, level in reversed(levels)]


@router.get("/")
def front_page(
    request: Request,
    service: Running,
    caller: Viewer,
    filters: Filters,
    page_number: PageNumber = 1,
) -> Response:
    given = {name: filters[name] for name in ("level", "group") if name in filters}
    state = filters.get("state")
    wanted = validated(AlarmQuery, given | {"state": [state] if state else []}).wanted(
        caller, service.clock().date()
    )
    with service.reading() as transaction:
        connection = transaction.connection
        pages = Pages(
            page_number, sum(alarms.count_alarms(connection, wanted, transaction.now).values())
        )
        shown = alarms.find_alarms(connection, wanted, transaction.now, pages.rows.stop)[pages.rows]
        since = transaction.now - _TIMELINE
        levels = lists.levels_since(connection, {a.stream for a in shown}, since, _MOST_TICKS)
        return page(
            request,
            "alarms.html",
            alarms=shown,
            ticks={key: _ticks(its_levels, transaction.now) for key, its_levels in levels.items()},
            counts=alarms.count_alarms(connection, AlarmFilter(), transaction.now),
            filters=given | {"state": state},
            pages=pages,
            groups=subjects.all_ids(connection, "group"),
            last_order=lists.last_order_received(connection),
            last_digest=digests.last_digest_sent_at(connection),
        )


@router.post("/ui/alarms/{alarm_id}/{action}")
def handle_alarm(
    request: Request,
    service: Running,
    caller: Engineer,
    alarm_id: RecordId,
    action: Literal["acknowledge", "snooze", "close"],
    fields: FormFields,
) -> Response:
    back = own_path(fields.pop("back", "/"))

    def handle(transaction: Transaction) -> Alarm:
        if action == "snooze":
            snooze = validated(Snooze, fields)
            return actions.snooze(transaction, alarm_id, snooze.until, snooze.note)
        if action == "close":
            closing = validated(Closing, fields)
            return actions.close(transaction, alarm_id, closing.outcome, closing.note)
        return actions.acknowledge(transaction, alarm_id, validated(Noted, fields).note)

    alarm = service.run(handle, caller.name)
    notice = f"The {alarm.episode.level} on {alarm.stream.subject_id} is {alarm.state}."
    return see_other(request, back, notice)
