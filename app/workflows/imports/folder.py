"""The watched folder: imports each file that is dropped into it, and then moves it aside.

An import stores the digest of its file, in the same transaction as the orders. So after a kill a
file is either imported again from the start, or known to be in and only moved.
"""

import logging
import threading
import time
from collections import deque
from collections.abc import Collection, Mapping
from contextlib import suppress
from datetime import timedelta
from pathlib import Path
from typing import Literal, NamedTuple

from app.errors import InputError, NotFoundError, UnavailableError
from app.intake.files.columns.headers import NoLinesError
from app.intake.files.formats.detect import content_of
from app.intake.files.formats.document import printable
from app.intake.validation import validated
from app.store import imports
from app.store.feeds import faults
from app.store.imports import StoredImport
from app.store.postgres import locks
from app.workflows.imports import importing
from app.workflows.imports.folder_listing import IMPORTED, list_folder
from app.workflows.imports.remembered_choices import digest_of
from app.workflows.imports.report import ImportOptions
from app.workflows.service import Service, Transaction

log = logging.getLogger(__name__)
ACTOR = "the watched folder"
SETTLE_SECONDS = 30.0
_SETTLE_SECONDS_IF_ASKED = 3.0
SECONDS_TO_LIST = 60.0
_HANGS = "It does not answer. Check its share, and the server that holds it."
_RECENT_USE = timedelta(days=60)


class FileStamp(NamedTuple):
    """It changes whenever the file does."""

    modified: float
    size: int
    inode: int


class FileOutcome(NamedTuple):
    name: str
    state: Literal["imported", "kept", "changing", "unread"]
    import_id: int | None = None
    error: str | None = None

    @property
    def summary(self) -> str:
        return {
            "imported": f"Imported, as import {self.import_id}.",
            "kept": f"Kept. {self.error}",
            "changing": "It is still being written.",
            "unread": self.error or "",
        }[self.state]


class FolderWatch:
    """Call `look` every few seconds. Any number of replicas may, and one at a time acts."""

    def __init__(self, service: Service, folder: Path, settle: float = SETTLE_SECONDS) -> None:
        self._service, self._folder, self._settle = service, folder, settle
        self._seen: dict[Path, tuple[FileStamp, float]] = {}
        self._digests: dict[FileStamp, str] = {}
        self._moved: deque[tuple[Path, Path, FileStamp]] = deque(maxlen=100)
        self.faults: dict[str, str] = {}
        """What could not be read at the last look, as in a `Listing`."""

    def look(self, *, wait: bool = False) -> list[FileOutcome]:
        """Import the files that have stopped changing, oldest first."""
        with self._service.database.transaction() as connection:
            if not locks.hold_folder(connection, wait=wait):
                return []
            stamps = self._stamps()
            ready = {path for path, stamp in stamps.items() if self._has_settled(path, stamp)}
            self._seen = {path: self._seen[path] for path in stamps}
            self._digests = {k: v for k, v in self._digests.items() if k in stamps.values()}
            return [
                self._take(path, stamp)
                if path in ready
                else FileOutcome(self._name(path), "changing")
                for path, stamp in sorted(stamps.items(), key=lambda pair: (pair[1][0], pair[0]))
            ]

    def _stamps(self) -> dict[Path, FileStamp]:
        """Those of the files that can be found. What cannot be read is noted, to be told."""
        service = self._service
        # A share whose server has gone can leave a read waiting for ever.
        hang = threading.Timer(SECONDS_TO_LIST, service.run_as, (ACTOR, note_faults, {"": _HANGS}))
        hang.daemon = True
        hang.start()
        try:
            self._bring_back_grown()
            files, found = list_folder(self._folder, service.read(_lately_used))
            stamps = {path: stamp for path in files if (stamp := _stamp_of(path))}
        finally:
            hang.cancel()
        for place, reason in found.items() - self.faults.items():
            log.warning("The watched folder %s: %s", self._folder / place, reason)
        self.faults = found
        service.run_as(ACTOR, note_faults, found)
        service.run_as(ACTOR, _forget_kept_but, [self._name(path) for path in stamps], found)
        return stamps

    def _has_settled(self, path: Path, stamp: FileStamp) -> bool:
        """A copy may keep its original's time, so a file must also look the same twice."""
        before, since = self._seen.get(path, (None, 0.0))
        if before != stamp:
            self._seen[path] = stamp, time.monotonic()
            return False
        return max(time.monotonic() - since, time.time() - stamp.modified) >= self._settle

    def _take(self, path: Path, stamp: FileStamp) -> FileOutcome:
        name, source = self._name(path), None if path.parent == self._folder else path.parent.name
        digest = self._digests.get(stamp)
        if not (digest and (last := self._service.read(_settled_by, name, source, digest))):
            try:
                content, fault = content_of(path), None
            except InputError as error:
                content, fault = repr(stamp).encode(), _of_the_file(error)
            if _stamp_of(path) != stamp:
                return FileOutcome(name, "changing")
            digest = digest_of(content)
            # A file that cannot be opened is tried at every look, since its rights may be mended.
            self._digests |= {} if fault else {stamp: digest}
            last = self._service.read(_settled_by, name, source, digest)
            last = last or self._import(name, source, content, fault)
        if last.kept_as:
            return FileOutcome(name, "kept", last.id, last.error)
        return self._move_aside(path, stamp, last)

    def _import(
        self, name: str, source: str | None, content: bytes, fault: InputError | None
    ) -> StoredImport:
        service, options = self._service, ImportOptions()
        try:
            options = validated(ImportOptions, {"source": source})
        except InputError as error:
            fault = InputError(f"The subfolder's name {error.reason}.")
        import_id = service.run_as(ACTOR, importing.begin_import, name, options)
        is_kept = True
        try:
            importing.run_import(service, import_id, content, options, ACTOR, fault=fault)
            is_kept = False
        except NoLinesError:
            is_kept = False
        except UnavailableError:
            raise
        except Exception as error:
            log.warning("%s is kept: %s", name, error, exc_info=not isinstance(error, InputError))
        return service.run_as(ACTOR, _note_kept, import_id, name, is_kept)

    def _move_aside(self, path: Path, stamp: FileStamp, last: StoredImport) -> FileOutcome:
        name, target = self._name(path), path.parent / IMPORTED / f"{last.id} {path.name[-100:]}"
        if _stamp_of(path) != stamp:
            return FileOutcome(name, "changing")
        try:
            target.parent.mkdir(exist_ok=True)
            path.replace(target)
        except OSError as error:
            reason = f"It is imported, but cannot be moved to {target.parent}: {error.strerror}."
            self._service.run_as(ACTOR, _note_kept, last.id, name, True, reason)
            return FileOutcome(name, "kept", last.id, reason)
        self._service.run_as(ACTOR, _note_kept, last.id, name, False)
        self._moved.append((target, path, stamp))
        return FileOutcome(name, "imported", last.id)

    def _bring_back_grown(self) -> None:
        """Move back a file that has grown since it was moved aside: its writer had only paused."""
        newest = {target: (origin, stamp) for target, origin, stamp in self._moved}
        for target, (origin, stamp) in newest.items():
            now = _stamp_of(target)
            if now and now.size != stamp.size:
                with suppress(OSError):
                    target.rename(origin.with_name(target.name) if origin.exists() else origin)

    def _name(self, path: Path) -> str:
        return printable(path.relative_to(self._folder).as_posix())


def empty_folder(service: Service) -> list[FileOutcome]:
    """Import what is in the folder now, after watching it for a moment."""
    if not (folder := service.settings.import_dir):
        return []
    watch = FolderWatch(service, folder, _SETTLE_SECONDS_IF_ASKED)
    if watch.look(wait=True):
        time.sleep(_SETTLE_SECONDS_IF_ASKED)
    outcomes = watch.look(wait=True)
    unread = (
        FileOutcome(str(folder / name), "unread", error=why) for name, why in watch.faults.items()
    )
    return [*outcomes, *unread]


def note_faults(transaction: Transaction, found: Mapping[str, str]) -> None:
    """Store what cannot be read now, and forget what can be again."""
    connection = transaction.connection
    known = faults.faults_of(connection, "folder")
    faults.forget_faults(connection, "folder", known.keys() - found.keys())
    for place, reason in found.items():
        if place not in known or known[place].reason != reason:
            faults.note_fault(connection, "folder", place, reason, transaction.now)


def _lately_used(transaction: Transaction) -> set[str]:
    starts = imports.starts_by(transaction.connection, ACTOR, transaction.now - _RECENT_USE)
    return {subfolder or "" for subfolder, _ in starts}


def draft_of_kept(service: Service, import_id: int, actor: str) -> tuple[int, str | None]:
    """Take a kept file as an upload, for a person to answer its question. Also gives its source."""
    kept, folder = service.read(importing.known_import, import_id), service.settings.import_dir
    if not (folder and kept.kept_as and (path := folder / kept.kept_as).is_file()):
        raise NotFoundError("That file is no longer in the watched folder.")
    if path.is_symlink() or (path.parent.is_symlink() and path.parent != folder):
        raise NotFoundError("That file is now a link, and links are not followed.")
    draft = service.run_as(actor, importing.keep_upload, kept.name, content_of(path))
    return draft, kept.options.get("source")


def _settled_by(
    transaction: Transaction, name: str, source: str | None, digest: str
) -> StoredImport | None:
    """The import that stored this file; else one that failed on it, if a retry would fail too.

    A retry may work once a person has imported a file of the same source, and so made choices.
    """
    connection, now = transaction.connection, transaction.now
    same = imports.imports_of_file(connection, digest, source, now)
    if done := next((each for each in same if each.state == "done"), None):
        return done._replace(kept_as=None)
    kept = next((each for each in same if each.kept_as == name and each.state == "failed"), None)
    if kept and not imports.has_done_since(connection, kept.id, source, but_by=ACTOR):
        return kept
    return None


def _note_kept(
    transaction: Transaction, import_id: int, name: str, is_kept: bool, reason: str | None = None
) -> StoredImport:
    imports.forget_kept(transaction.connection, name)
    if is_kept:
        error = {"error": reason} if reason else {}
        imports.save_import(transaction.connection, import_id, kept_as=name, **error)
    return importing.known_import(transaction, import_id)


def _forget_kept_but(transaction: Transaction, names: list[str], unread: Collection[str]) -> None:
    """A file that is only out of reach stays kept."""
    for kept in imports.kept_imports(transaction.connection, transaction.now):
        is_unread = "" in unread or (kept.kept_as or "").rpartition("/")[0] in unread
        if kept.kept_as and kept.kept_as not in names and not is_unread:
            imports.forget_kept(transaction.connection, kept.kept_as)


def _of_the_file(error: InputError) -> InputError:
    """The error reworded, so that it does not show the server's own path."""
    return InputError(f"The file {error.reason}.") if error.field else error


def _stamp_of(path: Path) -> FileStamp | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return FileStamp(status.st_mtime, status.st_size, status.st_ino)
