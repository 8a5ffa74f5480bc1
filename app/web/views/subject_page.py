"""The page of an asset or a fleet."""

from typing import Any, get_args

from fastapi import Request, Response

from app.analysis.diagnostics import cell_intervals
from app.domain.dates import Moment, moment_of
from app.domain.settings import FAILURE, resolve_rules
from app.domain.streams import StreamKey
from app.intake.validation import validated
from app.store import alarms, audit, subjects
from app.store.alarms import AlarmFilter, AlarmState
from app.store.order_search import OrderFilter
from app.web.forms.fields import filled
from app.web.views import method_charts
from app.web.views.maps import MapLine, map_lines
from app.web.views.rendering import page
from app.web.views.subject_lead import lead_of
from app.workflows.alarms.fixes import follow_ups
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
    its_alarms = AlarmFilter(get_args(AlarmState), subject=key.subject, kind=key.kind)
    of_any_mode = alarms.find_alarms(transaction.connection, its_alarms, transaction.now)
    closed = [each for each in of_any_mode if each.stream == key and each.state == "closed"]
    last_closed = sorted(closed, key=lambda alarm: alarm.id)[-1:]
    return page(
        request,
        "subject.html",
        map=found,
        lookback=lookback,
        lines=_lines(transaction, found),
        orders=orders_behind(transaction, found),
        modes=_modes(transaction, found),
        most_orders=MOST_ORDERS,
        alarms=[alarm for alarm in of_any_mode if alarm.stream == key],
        fix=next((each.fix for each in follow_ups(transaction, last_closed).values()), None),
        other_alarms=[
            alarm
            for alarm in of_any_mode
            if alarm.stream != key and alarm.episode.level == "alarm" and not alarm.ended_at
        ],
        **_settings(transaction, found),
        **(_analysis(transaction, found, filled(request.query_params)) if found.rows else {}),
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
        "lead": None if found.next_row_at else lead_of(found, forecast),
        "forecast": forecast,
        "look": look,
        "charts": method_charts.charts_of(forecast, look, key.kind, transaction.today),
        "asked": asked,
    }
