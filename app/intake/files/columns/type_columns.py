"""Goes once the readers import these from their new homes."""

from app.intake.files.columns.filters import type_column_of
from app.intake.files.columns.vocabulary import STATUS_ROLES, TYPE_ROLES

__all__ = ["STATUS_ROLES", "TYPE_ROLES", "type_column_of"]
