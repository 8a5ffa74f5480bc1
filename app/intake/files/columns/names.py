"""Goes once the readers take these from `words` and `options`."""

import re

NAMES = (
    *("asset", "date", "time", "id", "site", "description", "cost", "mode", "downtime", "meter"),
    *("type", "breakdown", "planned", "status", "cancelled", "updated", "kind", "source", "name"),
    *("group", "in_service", "retired", "criticality", "peer_mean", "parent", "task", "currency"),
)
CRITICALITIES = {
    word: level
    for level, listed in {
        "high": "high h a critical hoch alta",
        "normal": "normal medium m b mittel media",
        "low": "low l c niedrig baja baixa",
    }.items()
    for word in listed.split()
}
TOTALS = re.compile(r"\W*(grand |sub)?(totals?|sum|summe|gesamt\w*|ergebnis)\b", re.IGNORECASE)
