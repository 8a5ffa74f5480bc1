"""The page of an asset or a fleet."""

from collections.abc import Sequence
from typing import Any, get_args

from fastapi import Request, Response

from app.analysis.diagnostics import cell_intervals
from app.domain.dates import Moment, moment_of
from app.domain.settings import FAILURE, resolve_rules
from app.domain.streams import StreamKey
from app.intake.validation import validated
from app.store import audit, subjects
from app.store.alarms import AlarmFilter, AlarmState
from app.store.order_search import OrderFilter
from app.web.forms.fields import filled
from app.web.views import method_charts
from app.web.views.maps import MapLine, map_lines
from app.web.views.rendering import page
from app.web.views.subject_lead import lead_of_alarm, lead_of_failed_fix, lead_without_alarm
from app.workflows.alarms.descriptions import AlarmDescription, describe
from app.workflows.alarms.lists import failed_fixes, worst_first
from app.workflows.reports import forecasts
from app.workflows.reports.maps import StoredMap, read_map
from app.workflows.reports.modes import ModeReport, mode_report
from app.workflows.reports.orders import MOST_ORDERS, orders_behind
from app.workflows.service import Transaction

_ROWS_A_PAGE = 30
_MOST_WORDS = 8
_FORECAST_FIELDS = ("horizon", "consequence", "risk_limit", "from_event")


def map_page(
    request: Request,
    transaction: Transaction,
    key: StreamKey,
    lookback: int,
    before: int | Moment | None,
) -> Response:
    found = read_map(transaction, key, lookback, _ROWS_A_PAGE, before)
    key = found.key
    its_alarms = AlarmFilter(get_args(AlarmState), subject=key.subject)
    listed = [each.alarm for each in worst_first(transaction, its_alarms)]
    described = describe(
        transaction, [each for each in listed if each.stream == key or not each.ended_at]
    )
    described += describe(
        transaction, [each for each in failed_fixes(transaction, its_alarms) if each.stream != key]
    )
    past = [each for each in described if each.alarm.stream == key and each.alarm.ended_at]
    past.sort(key=lambda each: -each.alarm.id)
    last_closed = next((each for each in past if each.alarm.state == "closed"), None)
    failed = last_closed if last_closed and last_closed.has_failed_fix else None
    if failed:
        # Its watch would only tell the failures since the fix a second time.
        described = [
            each
            for each in described
            if (each.alarm.stream, each.alarm.episode.level) != (key, "watch")
        ]
    # An older stretch of the map is summed up by its own last row.
    leading = None if found.next_row_at else failed or _leading(key, described)
    analysis = _analysis(transaction, found, filled(request.query_params)) if found.rows else {}
    forecast = analysis.get("forecast")
    lead = None
    if leading and leading is failed:
        lead = lead_of_failed_fix(leading, found)
    elif leading:
        lead = lead_of_alarm(leading, forecast if leading.alarm.stream == key else None)
    elif forecast and forecast.mtbf and not found.next_row_at:
        lead = lead_without_alarm(found, forecast)
    return page(
        request,
        "subject.html",
        map=found,
        lookback=lookback,
        lines=_lines(transaction, found),
        orders=orders_behind(transaction, found),
        modes=_modes(transaction, found),
        most_orders=MOST_ORDERS,
        lead=lead,
        leading=leading,
        others=[each for each in described if each is not leading and each not in past],
        past=past,
        last_closed=last_closed,
        **_settings(transaction, found),
        **analysis,
    )


def _leading(key: StreamKey, described: Sequence[AlarmDescription]) -> AlarmDescription | None:
    """The stream's own open alarm. The page of all failures gives way to a mode in alarm."""
    candidates = [
        each
        for each in described
        if not each.alarm.ended_at
        and key in (each.alarm.stream, each.alarm.stream._replace(mode=""))
    ]
    return min(
        candidates,
        key=lambda each: (each.alarm.episode.level, each.alarm.stream != key),
        default=None,
    )


def _modes(transaction: Transaction, found: StoredMap) -> ModeReport | None:
    key = found.key
    if key != StreamKey(*key.subject):
        return None
    whose = (
        OrderFilter(asset_id=key.asset_id) if key.asset_id else OrderFilter(group_id=key.subject_id)
    )
    return mode_report(transaction, whose, _MOST_WORDS)


def _lines(transaction: Transaction, found: StoredMap) -> list[MapLine]:
    bounds = cell_intervals(found.rows, found.cells)
    earlier = [row.interval for row in found.earlier]
    lines = map_lines(found.rows, found.cells, bounds, found.key.kind, found.rules, earlier)
    dated = []
    for line, row in zip(lines, found.rows, strict=True):
        event = found.events[row.event_id]
        whose = event.asset_id if found.stream.has_members else None
        text = " ".join(filter(None, (whose, event.work_order_id, event.description)))
        when = moment_of(row.at, False, transaction.zone).isoformat()
        link = f"#event-{event.id}"
        dated.append(
            line._replace(estimated=row.estimated, when=when, text=text, link=link, member=whose)
        )
    return dated


def _settings(transaction: Transaction, found: StoredMap) -> dict[str, Any]:
    profile, kind = found.profile, found.key.kind
    # A precursor inherits from the asset's own settings as well.
    above = [profile.plant, profile.group, {} if kind == FAILURE else profile.own | {"kinds": {}}]
    connection = transaction.connection
    return {
        "stated": profile.own if kind == FAILURE else profile.own.get("kinds", {}).get(kind, {}),
        "inherited": resolve_rules(above, kind),
        "other_ids": subjects.other_ids(connection, profile.subject.id),
        "changes": audit.audit_log_of(connection, profile.subject.scope, [profile.subject.id]),
    }


def _analysis(transaction: Transaction, found: StoredMap, given: dict[str, str]) -> dict[str, Any]:
    key = found.key
    asked = {name: given[name] for name in _FORECAST_FIELDS if name in given}
    query = validated(forecasts.ForecastQuery, asked | {"kind": key.kind, "mode": key.mode or None})
    forecast = query.answer(transaction, key.subject)
    look = forecasts.closer_look(transaction, key)
    return {
        "forecast": forecast,
        "look": look,
        "charts": method_charts.charts_of(forecast, look, key.kind, transaction.today),
        "asked": asked,
    }
