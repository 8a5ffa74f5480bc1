"""The tables. Importing this package puts every one of them into `metadata`."""

import pkgutil
from importlib import import_module

from app.store.tables.base import metadata

__all__ = ["metadata"]

for _module in pkgutil.iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")
