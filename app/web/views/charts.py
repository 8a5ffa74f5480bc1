"""The look that every chart shares. A figure is the plain data that Plotly's script draws."""

import html
from collections.abc import Sequence
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

from app.domain.settings import merge_patch

Figure = dict[str, Any]
INK, MUTED, ACCENT, ALARM, WATCH = "#1c2733", "#8b97a5", "#1f5b94", "#9f1d20", "#c98a12"
_AXIS = {"gridcolor": "#eceff2", "zerolinecolor": "#dde2e8", "automargin": True}
_LAYOUT = {
    "margin": {"l": 10, "r": 10, "t": 10, "b": 10},
    "font": {"family": "system-ui, 'Segoe UI', Roboto, sans-serif", "size": 12, "color": INK},
    "colorway": [ACCENT, ALARM, WATCH, MUTED, INK],
    "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
    "hovermode": "closest",
    # Dragging would take over scrolling on a phone.
    "dragmode": False,
    "xaxis": _AXIS,
    "yaxis": _AXIS,
}


def plotly_script() -> Path:
    """The script that Plotly's wheel ships. The package itself is slow to import."""
    return Path(str(distribution("plotly").locate_file("plotly/package_data/plotly.min.js")))


def as_text(text: str) -> str:
    """Plotly reads tags in a label, so users' text must pass through here."""
    return html.escape(text, quote=False)


def figure(traces: Sequence[dict[str, Any]], x_title: str, y_title: str, **layout: Any) -> Figure:
    """`layout` is merged into the shared one, as in `yaxis={"type": "log"}`."""
    titles = {
        axis: {"title": {"text": as_text(title), "standoff": 8}}
        for axis, title in (("xaxis", x_title), ("yaxis", y_title))
    }
    return {"data": list(traces), "layout": merge_patch(merge_patch(_LAYOUT, titles), layout)}
