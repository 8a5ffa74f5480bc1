"""An import from start to end. It is stored whole or not at all; any replica can report on it."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta

from app.errors import (
    OUR_FAULT,
    ConflictError,
    EipwatchError,
    InputError,
    NotFoundError,
    UnavailableError,
)
from app.intake.files import OptionNeededError, OrderFile, RegisterFile
from app.intake.files.formats.document import printable
from app.store import imports
from app.store.imports import ImportState, StoredImport
from app.workflows.clusters.looking import look_for_clusters
from app.workflows.imports.remembered_choices import (
    EarlierImport,
    FileChoices,
    choices_for,
    digest_of,
    earlier_imports,
)
from app.workflows.imports.report import (
    Imported,
    ImportOptions,
    ImportOut,
    ImportProgress,
    reader_for,
)
from app.workflows.imports.row_numbers import has_row_numbers
from app.workflows.imports.storing import Importer
from app.workflows.service import Service, Transaction

log = logging.getLogger(__name__)
UPLOAD_LIFE = timedelta(days=1)
_HEARTBEAT_SECONDS = 1.0


def known_import(transaction: Transaction, import_id: int, *, lock: bool = False) -> StoredImport:
    if stored := imports.import_by_id(
        transaction.connection, import_id, transaction.now, lock=lock
    ):
        return stored
    raise NotFoundError(f"There is no import {import_id}.")


def newest_imports(
    transaction: Transaction, limit: int, before: int | None = None
) -> list[ImportOut]:
    found = imports.imports_page(transaction.connection, transaction.now, limit, before)
    return list(map(ImportOut.of, found))


def preview(service: Service, content: bytes, options: ImportOptions) -> Imported:
    """What importing the file would do."""
    earlier = service.read(earlier_imports)
    return preview_as_chosen(service, choices_for(content, options, earlier), earlier)


def preview_as_chosen(
    service: Service, choices: FileChoices, earlier: list[EarlierImport]
) -> Imported:
    """For a caller that needs the opened file too, since a workbook is slow to open."""
    file, choices = _open(service, choices, earlier)
    with service.reading() as transaction:
        report = Importer(transaction, None, ImportProgress()).store(file, choices, earlier)
    return Imported(report, file.rejections)


def import_file(
    service: Service,
    name: str,
    content: bytes,
    options: ImportOptions,
    actor: str,
    progress: ImportProgress | None = None,
) -> Imported:
    import_id = service.run_as(actor, begin_import, name, options)
    return run_import(service, import_id, content, options, actor, progress)


def begin_import(transaction: Transaction, name: str, options: ImportOptions) -> int:
    return _start(transaction, _add(transaction, name), options)


def keep_upload(transaction: Transaction, name: str, content: bytes) -> int:
    """Keep a file for a day as a draft, to be previewed and then imported."""
    imports.drop_drafts_before(transaction.connection, transaction.now - UPLOAD_LIFE)
    import_id = _add(transaction, name)
    imports.keep_upload(transaction.connection, import_id, content)
    return import_id


def uploaded(transaction: Transaction, import_id: int) -> bytes:
    if (content := imports.upload_of(transaction.connection, import_id)) is None:
        raise NotFoundError("That file is no longer kept here. Choose it again.")
    return content


def import_upload(service: Service, import_id: int, options: ImportOptions, actor: str) -> None:
    """Start importing a kept file, and return at once. The stored import says how it goes."""

    def take(transaction: Transaction) -> bytes:
        content = uploaded(transaction, _start(transaction, import_id, options))
        imports.drop_upload(transaction.connection, import_id)
        return content

    content = service.run(take, actor)

    def run() -> None:
        try:
            run_import(service, import_id, content, options, actor)
        except EipwatchError as error:
            log.info("Import %d failed: %s", import_id, error)
        except Exception:
            log.exception("Import %d failed", import_id)

    threading.Thread(target=run, name=f"import-{import_id}", daemon=True).start()


def _add(transaction: Transaction, name: str) -> int:
    return imports.add_import(
        transaction.connection, printable(name[:200]), transaction.actor, transaction.now
    )


def _start(transaction: Transaction, import_id: int, options: ImportOptions) -> int:
    stored = known_import(transaction, import_id, lock=True)
    if stored.state != "draft":
        raise ConflictError(f"Import {import_id} is already {stored.state}.")
    imports.save_import(
        transaction.connection,
        import_id,
        state="running",
        actor=transaction.actor,
        options=options.model_dump(exclude_defaults=True),
        started_at=transaction.now,
        seen_at=transaction.now,
    )
    return import_id


def _open(
    service: Service, choices: FileChoices, earlier: list[EarlierImport]
) -> tuple[OrderFile | RegisterFile, FileChoices]:
    file = _surveyed(service, choices)
    headers = file.report.headers
    if isinstance(file, OrderFile) and service.read(has_row_numbers, choices, headers, earlier):
        name = next(each.used["id"][0] for each in headers if "id" in each.used)
        choices = choices._replace(options=choices.options.model_copy(update={"id": ""}))
        file = _surveyed(service, choices)
        file.report.note(
            f"{name} only counts the lines, since a number stands for different failures in "
            "different sheets or exports. It was not used as the order's number."
        )
    return file, choices


def _surveyed(service: Service, choices: FileChoices) -> OrderFile | RegisterFile:
    document, options, precedent, *_ = choices
    try:
        return reader_for(options)(document, options, service.zone, service.clock(), precedent)
    except OptionNeededError as error:
        if not choices.in_words:
            raise
        cause = f"{error.cause} Import {choices.remembered_from} had chosen: {choices.in_words}."
        advice = f"{str(error).removeprefix(error.cause).strip()} Or pass --fresh to choose anew."
        raise OptionNeededError(cause, advice, error.field or "") from error


def run_import(
    service: Service,
    import_id: int,
    content: bytes,
    options: ImportOptions,
    actor: str,
    progress: ImportProgress | None = None,
    fault: InputError | None = None,
) -> Imported:
    """Carry out an import that has begun. With a `fault`, it only records that as its failure."""
    progress, digest = progress or ImportProgress(), digest_of(content)
    with _watched(service, import_id, progress, digest):
        if fault:
            raise fault
        earlier = service.read(earlier_imports)
        file, choices = _open(service, choices_for(content, options, earlier), earlier)
        progress.begin("waiting")
        with service.long_work(actor) as transaction:
            importer = Importer(transaction, import_id, progress)
            report = importer.store(file, choices, earlier)
            imports.add_rejections(transaction.connection, import_id, file.rejections)
            # Before the rescoring, whose end keeps posts waiting until the commit.
            look_for_clusters(transaction)
            importer.rescore()
            ended = {
                "finished_at": service.clock(),
                "digest": digest,
                "report": report.model_dump(mode="json"),
                "options": choices.options.model_dump(exclude_defaults=True),
            }
            imports.save_import(
                transaction.connection, import_id, state="done", progress=None, **ended
            )
    return Imported(report, file.rejections)


@contextmanager
def _watched(
    service: Service, import_id: int, progress: ImportProgress, digest: str
) -> Iterator[None]:
    """Write the progress from a transaction of its own, and in the end why the import failed."""
    ended = threading.Event()

    def save(**values: object) -> None:
        with suppress(UnavailableError):
            service.run(
                lambda transaction: imports.save_import(
                    transaction.connection, import_id, "running", seen_at=transaction.now, **values
                ),
                patience=0,
            )

    def beat() -> None:
        while not ended.wait(_HEARTBEAT_SECONDS):
            save(progress=dict(vars(progress)))

    heart = threading.Thread(target=beat, daemon=True)
    heart.start()
    try:
        yield
    except BaseException as error:
        state, reason = _ending(error)
        save(state=state, error=reason, progress=None, finished_at=service.clock(), digest=digest)
        raise
    finally:
        ended.set()
        heart.join()


def _ending(error: BaseException) -> tuple[ImportState, str | None]:
    if isinstance(error, UnavailableError) or not isinstance(error, Exception):
        return "interrupted", None
    if isinstance(error, EipwatchError):
        return "failed", printable(str(error))
    return "failed", OUR_FAULT
