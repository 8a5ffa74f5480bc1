"""The map, the alarms and the events as tables to download."""

from collections.abc import Iterable, Mapping
from operator import attrgetter
from typing import Any
from zoneinfo import ZoneInfo

from fastapi import Response

from app.domain.dates import day_of, moment_of
from app.domain.events import StoredEvent
from app.domain.streams import Profile
from app.errors import InputError
from app.web.views.downloads import Column, DownloadFormat, Styled, download
from app.wording.shading import shade_of
from app.workflows.alarms.descriptions import AlarmDescription
from app.workflows.reports.maps import StoredMap

MAX_EXPORTED_EVENTS = 250_000
_FIVE_PLACES = ("num_format", "[<0.00001]0.0E+00;0.00000")
_OF_ITS_ASSET = attrgetter("name", "group_id", "location")
_ONE_PLACE = (("num_format", "#,##0.0"),)


def _shaded(p: float) -> Styled:
    shade = shade_of(p)
    colours = (("bg_color", shade.background), ("font_color", shade.ink)) if shade else ()
    return Styled(p, (_FIVE_PLACES, *colours))


def map_download(found: StoredMap, zone: ZoneInfo, form: DownloadFormat) -> Response:
    width, unit = max(map(len, found.cells), default=0), found.rules.unit
    columns = [
        *(Column("n", 5), Column("occurred_at", 17), Column("work_order_id", 15)),
        *(Column("description", 36), Column("interval"), Column("mean"), Column("unit")),
        *(Column(f"p-v{k}", 9) for k in range(1, width + 1)),
        *(Column("chance", 9), Column("level", 8), Column("baseline"), Column("estimated")),
    ]
    rows = (
        [
            *(row.n, moment_of(row.at, row.has_time, zone)),
            *(found.events[row.event_id].work_order_id, found.events[row.event_id].description),
            *(Styled(row.interval, _ONE_PLACE), Styled(row.mean, _ONE_PLACE), unit),
            *map(_shaded, cells),
            *[None] * (width - len(cells)),
            *(Styled(row.chance, (_FIVE_PLACES,)), row.level, row.baseline, row.estimated),
        ]
        for row, cells in zip(found.rows, found.cells, strict=True)
    )
    return download(
        f"{found.profile.subject.id} {found.key.kind} map", columns, rows, form, "Probability map"
    )


def alarms_download(
    alarms: Iterable[AlarmDescription], zone: ZoneInfo, form: DownloadFormat
) -> Response:
    columns = [
        *(Column("id", 6), Column("asset_id", 16), Column("name", 24), Column("group", 16)),
        *(Column("kind"), Column("level", 8), Column("state", 14), Column("summary", 70)),
        *(Column("chance", 9), Column("first_flagged_on", 16), Column("last_flagged_on", 16)),
        *(Column("outcome"), Column("note", 36), Column("handled_by")),
        *(Column("owner", 24), Column("due", 12), Column("stake"), Column("repeat_of")),
        *(Column("fixed_at", 12), Column("fix", 14), Column("mode", 16)),
        *(Column("failures"), Column("usual_mtbf"), Column("burst_mtbf"), Column("unit")),
        *(Column("first_order", 14), Column("first_order_on", 14)),
        *(Column("order_before", 14), Column("order_before_on", 14), Column("calmed")),
    ]
    return download("alarms", columns, (_alarm_line(each, zone) for each in alarms), form, "Alarms")


def _alarm_line(described: AlarmDescription, zone: ZoneInfo) -> list[Any]:
    alarm, fix, stake, burst = described.alarm, described.fix, described.stake, described.burst
    mtbfs = (burst.usual_mtbf, burst.mtbf) if burst else (None, None)
    orders = (next(iter(described.orders), None), described.order_before)
    return [
        *(alarm.id, alarm.stream.asset_id),
        *(alarm.name, alarm.group_id, alarm.stream.kind, alarm.episode.level, alarm.state),
        *(described.what_happened, Styled(alarm.episode.strongest.chance, (_FIVE_PLACES,))),
        *(day_of(alarm.episode.first_at, zone), day_of(alarm.episode.last_at, zone)),
        *(alarm.outcome, alarm.note, alarm.handled_by),
        *(alarm.owner, alarm.due, stake and round(stake, 2), alarm.repeat_of),
        *((fix.fixed_at, fix.state) if fix else (None, None)),
        *(alarm.stream.mode or None, described.failures),
        *(Styled(mtbf, _ONE_PLACE) for mtbf in mtbfs),
        alarm.unit,
        *(
            cell
            for order in orders
            for cell in (
                (order.work_order_id, day_of(order.occurred_at, zone)) if order else (None, None)
            )
        ),
        described.has_calmed,
    ]


def check_export_size(events: int, date_field: str) -> None:
    if events > MAX_EXPORTED_EVENTS:
        reason = f"more than {MAX_EXPORTED_EVENTS:,} events match; give a later date, or a group"
        raise InputError(reason, date_field)


def events_download(
    name: str,
    events: Iterable[StoredEvent],
    profiles: Mapping[str, Profile],
    zone: ZoneInfo,
    form: DownloadFormat,
) -> Response:
    plain = (
        "work_order_id",
        "kind",
        "source",
        "description",
        "cost",
        "meter",
        "cancelled",
        "excluded",
        "mode",
        "downtime_hours",
    )
    columns = [
        *(Column("asset_id", 16), Column("occurred_at", 17)),
        *(Column(title, 36 if title == "description" else 14) for title in plain),
        *(Column("asset_name", 24), Column("group", 16), Column("location", 30)),
    ]
    rows = (
        [
            *(event.asset_id, moment_of(event.occurred_at, event.has_time, zone)),
            *(getattr(event, title) for title in plain),
            *_OF_ITS_ASSET(profiles[event.asset_id]),
        ]
        for event in events
    )
    return download(name, columns, rows, form, "Work orders")
