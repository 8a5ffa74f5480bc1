"""The picture of a fix: failures before and after it, beside what each rate would give."""

from datetime import date, timedelta
from typing import Any

from app.domain.dates import day_of
from app.web.views.charts import ACCENT, ALARM, INK, MUTED, Figure, figure
from app.wording.sentences import events_noun
from app.workflows.alarms.fixes import FollowUp
from app.workflows.service import Transaction

_ROOM_ABOVE = 4


def fix_chart(followed: FollowUp, kind: str, transaction: Transaction) -> Figure | None:
    fix, today = followed.fix, transaction.today
    if not followed.before:
        return None
    before, after = (
        [day_of(at, transaction.zone) for at in times]
        for times in (followed.before, followed.after)
    )
    count, total = len(before), len(before) + len(after)
    end = max(fix.until or today, today, *after)
    # Far enough back to show the usual pace, but not so far that the time after is a sliver.
    start = max(before[0], min(before[-min(count, 6)], fix.fixed_at - 3 * (end - fix.fixed_at)))
    traces = [
        _steps("Before the fix", [*before, fix.fixed_at], [*range(1, count + 1), count], INK),
        _steps(
            "After it", [fix.fixed_at, *after, today], [*range(count, total + 1), total], ACCENT
        ),
    ]
    traces[0]["marker"] = {"size": [6] * count + [0]}
    traces[1]["marker"] = {"size": [0, *[6] * len(after), 0]}
    if fix.usual_mtbf and fix.burst_mtbf and followed.usage_a_day:
        ahead = (end - fix.fixed_at).days * followed.usage_a_day
        for name, mtbf, colour in (
            ("At its usual rate", fix.usual_mtbf, MUTED),
            ("If the burst went on", fix.burst_mtbf, ALARM),
        ):
            line = {"color": colour, "dash": "dot", "width": 1.5}
            x, y = [str(fix.fixed_at), str(end)], [count, count + ahead / mtbf]
            traces.append({"name": name, "x": x, "y": y, "mode": "lines", "line": line})
    mark = {"type": "line", "yref": "paper", "y0": 0, "y1": 1, "line": {"color": MUTED, "width": 1}}
    margin = timedelta((end - start).days // 40 + 1)
    lowest = sum(day < start for day in before)
    return figure(
        traces,
        "",
        f"{events_noun(kind).capitalize()}, added up",
        xaxis={"type": "date", "range": [str(start - margin), str(end + margin)]},
        yaxis={"range": [lowest, total + _ROOM_ABOVE]},
        shapes=[mark | {"x0": str(fix.fixed_at), "x1": str(fix.fixed_at)}],
    )


def _steps(name: str, days: list[date], counts: list[int], colour: str) -> dict[str, Any]:
    line = {"color": colour, "shape": "hv"}
    return {
        "name": name,
        "x": [*map(str, days)],
        "y": counts,
        "mode": "lines+markers",
        "line": line,
    }
