"""The backup file: a zip of one member for each table, and a manifest. Zip checksums each."""

import os
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import IO, Literal, Self
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

from pydantic import BaseModel, ValidationError

from app.errors import InputError

_MANIFEST = "eipwatch-backup.json"
_LARGEST_MANIFEST = 2**20
# A changed byte in a zip's directory can read as encryption, a strange method or a wild offset.
_DAMAGE = (BadZipFile, zlib.error, EOFError, KeyError, RuntimeError, ValueError, OSError)


class TableEntry(BaseModel):
    columns: list[str]
    rows: int


class Manifest(BaseModel):
    format: Literal[1] = 1
    release: str
    revision: str
    made_at: datetime
    tables: dict[str, TableEntry]
    sequences: dict[str, tuple[int, bool]]


class Archive:
    def __init__(self, members: ZipFile) -> None:
        self._members = members

    @classmethod
    @contextmanager
    def writing(cls, path: Path) -> Iterator[Self]:
        """The file takes its name only once it is whole, on disk, and has been read back."""
        descriptor, unfinished = tempfile.mkstemp(".unfinished", f".{path.name}.", path.parent)
        try:
            with os.fdopen(descriptor, "w+b") as file:
                with ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1) as members:
                    yield cls(members)
                file.flush()
                os.fsync(file.fileno())
            with cls.reading(Path(unfinished)):
                pass
            Path(unfinished).replace(path)
        finally:
            Path(unfinished).unlink(missing_ok=True)

    @classmethod
    @contextmanager
    def reading(cls, path: Path) -> Iterator[Self]:
        """Open a backup, and check all of it for damage before anything is read from it."""
        with path.open("rb") as file:
            try:
                archive = cls(ZipFile(file))
                archive._check()
            except ValidationError as error:
                reason = "was made by a newer release, in a form that this one cannot read"
                raise InputError(reason, str(path)) from error
            except _DAMAGE as error:
                raise InputError("is damaged, or is not an eipwatch backup", str(path)) from error
            yield archive

    def _check(self) -> None:
        if name := self._members.testzip():
            raise BadZipFile(name)
        for table in self.manifest().tables:
            self._members.getinfo(_member_of(table))

    def manifest(self) -> Manifest:
        with self._members.open(_MANIFEST) as member:
            return Manifest.model_validate_json(member.read(_LARGEST_MANIFEST))

    def add_manifest(self, manifest: Manifest) -> None:
        self._members.writestr(_MANIFEST, manifest.model_dump_json(indent=2))

    def table(self, name: str, mode: Literal["r", "w"] = "r") -> IO[bytes]:
        return self._members.open(_member_of(name), mode, force_zip64=True)


def is_backup(path: Path) -> bool:
    try:
        with ZipFile(path) as members:
            return _MANIFEST in members.namelist()
    except _DAMAGE:
        return False


def _member_of(table: str) -> str:
    return f"tables/{table}.tsv"
