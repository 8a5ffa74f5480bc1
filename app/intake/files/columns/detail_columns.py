"""Goes once the readers import this from its new home."""

from app.intake.files.columns.date_sources import downtime_unit

__all__ = ["downtime_unit"]
