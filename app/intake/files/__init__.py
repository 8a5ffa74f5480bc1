"""Files as plants save them, read into orders and asset settings. No database is needed."""

from app.intake.files.cells.numbers import read_numbers
from app.intake.files.options import FileOptions, OptionNeededError
from app.intake.files.orders import OrderFile
from app.intake.files.register import RegisterFile
from app.intake.files.report import FileReport

__all__ = [
    "FileOptions",
    "FileReport",
    "OptionNeededError",
    "OrderFile",
    "RegisterFile",
    "read_numbers",
]
