"""The front page, the page of one alarm, and what an engineer does with alarms."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta
from typing import Any, Literal, NamedTuple, Protocol

from fastapi import APIRouter, Request, Response

from app.domain.locations import to_choose_from
from app.intake.validation import validated
from app.notify.recipients import is_told
from app.screening.episodes import Outcome
from app.screening.levels import Level
from app.store import alarms, clusters, digests, lists, locations, subjects
from app.store.access import people
from app.store.alarms import NOT_ENDED, Alarm, AlarmFilter
from app.store.clusters import StoredCluster
from app.web.api.alarms import AlarmQuery, Assignment, Closing, Comment, Noted, Snooze
from app.web.api.common import RecordId
from app.web.forms.fields import Filters, FormFields, PageNumber, Pages
from app.web.middleware.access import Engineer, Running, Viewer
from app.web.views.fix_chart import fix_chart
from app.web.views.rendering import own_path, page, see_other
from app.workflows.admin.access import Caller
from app.workflows.alarms import actions, descriptions
from app.workflows.alarms.lists import by_asset, failed_fixes, worst_first
from app.workflows.clusters import actions as cluster_actions
from app.workflows.clusters.descriptions import describe_clusters, is_wanted
from app.workflows.reports.orders import end_of_old_record
from app.workflows.service import Service, Transaction
from app.workflows.sources.stoppages import stoppages

router = APIRouter()
_Handled = Alarm | StoredCluster
_Action = Literal["acknowledge", "snooze", "close", "reopen", "assign", "comment"]
_TICKS_SPAN = timedelta(days=3 * 365)
_MOST_TICKS = 200
_FRONT = "Alarms"
_TABS = {
    _FRONT: {"level": "alarm", "state": "open,acknowledged"},
    "Mine": {"owner": "me"},
    "Overdue": {"overdue": "true"},
    "Watches": {"level": "watch", "state": "open,acknowledged"},
    "Snoozed": {"state": "snoozed"},
    "Fixes": {"outcome": "cause_found"},
    "Ended": {"state": "ended"},
}
_IN_EVERY_TAB = ("group", "location", "sort")


class _Steps(Protocol):
    """What the actions on alarms and those on clusters both offer."""

    def acknowledge(self, _: Transaction, id_: int, note: str | None, /) -> _Handled: ...
    def reopen(self, _: Transaction, id_: int, note: str | None, /) -> _Handled: ...
    def snooze(self, _: Transaction, id_: int, until: date, note: str | None, /) -> _Handled: ...
    def assign(self, _: Transaction, id_: int, given: dict[str, Any], /) -> _Handled: ...
    def comment(self, _: Transaction, id_: int, text: str, /) -> _Handled: ...
    def close(
        self, _: Transaction, id_: int, outcome: Outcome, note: str | None, fixed: date | None, /
    ) -> _Handled: ...


class _Tab(NamedTuple):
    name: str
    query: dict[str, str]
    total: int
    is_current: bool


class Tick(NamedTuple):
    share: float
    """How far along the last three years it is, from 0 to 1."""
    level: Level


def _ticks(levels: list[tuple[datetime, Level]], now: datetime) -> list[Tick]:
    return [Tick(min(1 - (now - at) / _TICKS_SPAN, 1), level) for at, level in reversed(levels)]


def _wanted(transaction: Transaction, caller: Caller, query: dict[str, str]) -> AlarmFilter:
    state = [query["state"]] if "state" in query else []
    wanted = validated(AlarmQuery, query | {"state": state}).wanted(caller, transaction.today)
    is_watch_list = wanted.level == "watch" and not wanted.subject
    return wanted._replace(outside_alarm=is_watch_list and set(wanted.states) <= set(NOT_ENDED))


def _entries(
    transaction: Transaction, wanted: AlarmFilter, failed: Sequence[Alarm], sort: str | None = None
) -> list[list[Alarm]]:
    """The assets of `failed` fixes lead a list of alarms, and are left out of one of watches."""
    listed = [each.alarm for each in worst_first(transaction, wanted)]
    if sort == "stake":
        staked = descriptions.describe(transaction, listed, with_forecasts=True)
        listed = [each.alarm for each in descriptions.by_stake(staked)]
    if wanted.outside_alarm:
        failing = {each.stream.subject for each in failed}
        return by_asset(each for each in listed if each.stream.subject not in failing)
    return by_asset(listed, failed)


def _total(transaction: Transaction, wanted: AlarmFilter, failed: Sequence[Alarm] = ()) -> int:
    if failed:
        return len(_entries(transaction, wanted, failed))
    return alarms.count_entries(transaction.connection, wanted, transaction.now)


@router.get("/")
def front_page(
    request: Request,
    service: Running,
    caller: Viewer,
    filters: Filters,
    page_number: PageNumber = 1,
) -> Response:
    given = {name: text for name, text in filters.items() if name in AlarmQuery.model_fields}
    shared = {name: given.pop(name) for name in _IN_EVERY_TAB if name in given}
    given = given or _TABS[_FRONT]
    with service.reading() as transaction:
        connection, now = transaction.connection, transaction.now
        wanted = _wanted(transaction, caller, given | shared)
        failed = failed_fixes(transaction, _wanted(transaction, caller, shared))
        mine = [each for each in failed if (each.owner or "").lower() == caller.name.lower()]
        failed_in = {_FRONT: failed, "Watches": failed, "Mine": mine}
        stored = clusters.find_clusters(
            connection, now, group_id=wanted.group_id, location=wanted.location
        )

        def clusters_in(query: dict[str, str]) -> list[StoredCluster]:
            its_filter = _wanted(transaction, caller, query)
            return [each for each in stored if is_wanted(each, its_filter)]

        tabs = [
            _Tab(
                name,
                shared if name == _FRONT else query | shared,
                _total(
                    transaction,
                    _wanted(transaction, caller, query | shared),
                    failed_in.get(name, ()),
                )
                + len(clusters_in(query)),
                query == given,
            )
            for name, query in _TABS.items()
        ]
        current = next((tab.name for tab in tabs if tab.is_current), "")
        sort = shared.get("sort")
        entries = _entries(transaction, wanted, failed_in.get(current, ()), sort)
        pages = Pages(page_number, len(entries))
        on_page = [alarm for entry in entries[pages.rows] for alarm in entry]
        described = iter(
            descriptions.describe(transaction, on_page, with_forecasts=sort == "stake")
        )
        shown = [[next(described) for _ in entry] for entry in entries[pages.rows]]
        keys = {first.alarm.stream for first, *_ in shown}
        levels = lists.levels_since(connection, keys, now - _TICKS_SPAN, _MOST_TICKS)
        counts = {
            level: _total(transaction, _wanted(transaction, caller, shared | {"level": level}), its)
            for level, its in (("alarm", ()), ("watch", failed))
        }
        return page(
            request,
            "alarms.html",
            shown=shown,
            clusters=describe_clusters(transaction, clusters_in(given) if page_number == 1 else []),
            open_clusters=len(clusters_in({})),
            ticks={key: _ticks(its_levels, now) for key, its_levels in levels.items()},
            counts=counts,
            failed_fixes=len(by_asset((), failed)),
            tabs=tabs,
            given=given,
            shared=shared,
            pages=pages,
            groups=subjects.all_ids(connection, "group"),
            locations=to_choose_from(locations.all_locations(connection), wanted.location),
            stoppages=[each for each in stoppages(transaction) if each.is_standing],
            last_order=lists.last_order_received(connection),
            old_until=None if shown else end_of_old_record(transaction),
            last_digest=digests.last_digest_sent_at(connection),
        )


@router.get("/ui/alarms/{alarm_id}")
def alarm_page(request: Request, service: Running, caller: Viewer, alarm_id: RecordId) -> Response:
    with service.reading() as transaction:
        found = descriptions.describe_by_id(transaction, alarm_id)
        followed = found.follow_up
        return page(
            request,
            "alarm.html",
            described=found,
            chart=followed and fix_chart(followed, found.alarm.stream.kind, transaction),
            audit_log=descriptions.audit_log_of(transaction, alarm_id),
            **owner_choices(transaction, service, caller, found.alarm),
        )


def owner_choices(
    transaction: Transaction, service: Service, caller: Caller, handled: _Handled
) -> dict[str, Any]:
    """What the form for an owner needs."""
    owner = "" if handled.ended_at else handled.owner or ""
    listed = [each.email for each in people.all_people(transaction.connection)]
    owners = alarms.owners(transaction.connection, transaction.now)
    return {
        "is_untold": bool(owner) and not is_told(transaction, service.settings, owner),
        "owners": sorted({caller.name, *listed, *owners}),
    }


@router.post("/ui/alarms/{alarm_id}/{action}")
def handle_alarm(
    request: Request,
    service: Running,
    caller: Engineer,
    alarm_id: RecordId,
    action: _Action,
    fields: FormFields,
) -> Response:
    """Apply one of the forms to an alarm, or to a cluster, since the two share their ids."""
    back = own_path(fields.pop("back", "/"))
    alarm = service.run_as(caller.name, _handle, alarm_id, action, fields)
    said = {
        "comment": "has your comment",
        "acknowledge": "is acknowledged",
        "assign": f"is with {alarm.owner}" if alarm.owner else "has no owner",
    }.get(action, f"is {alarm.state}")
    if isinstance(alarm, StoredCluster):
        return see_other(request, back, f"Cluster {alarm.id} {said}.")
    notice = f"The {alarm.episode.level} on {alarm.stream.subject_id} {said}."
    return see_other(request, back, notice)


def _handle(
    transaction: Transaction, alarm_id: int, action: _Action, fields: dict[str, str]
) -> _Handled:
    is_cluster = clusters.is_cluster(transaction.connection, alarm_id)
    steps: _Steps = cluster_actions if is_cluster else actions
    if action == "snooze":
        snooze = validated(Snooze, fields)
        return steps.snooze(transaction, alarm_id, snooze.until, snooze.note)
    if action == "close":
        closing = validated(Closing, fields)
        return steps.close(transaction, alarm_id, closing.outcome, closing.note, closing.fixed_at)
    if action == "assign":
        return steps.assign(transaction, alarm_id, validated(Assignment, fields).model_dump())
    if action == "comment":
        return steps.comment(transaction, alarm_id, validated(Comment, fields).text)
    step = steps.reopen if action == "reopen" else steps.acknowledge
    return step(transaction, alarm_id, validated(Noted, fields).note)
