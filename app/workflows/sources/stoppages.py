"""Whatever keeps orders from being screened. The pages and the digest all tell this one list."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from typing import Literal, NamedTuple

from app.analysis.feed_silence import silence_of
from app.domain.dates import day_of
from app.intake.files.report_text import without_flags
from app.store import imports
from app.store.feeds import faults, inbox, pulls, sources
from app.store.imports import StoredImport
from app.wording.numbers import counted
from app.workflows.imports.folder import ACTOR
from app.workflows.imports.report import ImportReport
from app.workflows.service import Transaction
from app.workflows.sources.pulling import last_result
from app.workflows.sources.refusals import standing_refusals
from app.workflows.sources.split_assets import split_assets

Cause = Literal[
    "folder", "pulls", "refusals", "kept files", "split assets", "silence", "held", "import reports"
]
SOURCES_PAGE, IMPORT_PAGE = "/ui/admin/sources", "/ui/import"
_LOOK_BACK = timedelta(days=365)
_RECENT_REPORT = timedelta(days=7)
# A subfolder, or a sender that posts to /events, leaves nothing to remove when it is retired.
_FORGET_AFTER_DAYS = 60
_FAILED_PULLS_FOR_NEWS = 3
_MOST_SOURCES = 5


class Stoppage(NamedTuple):
    cause: Cause
    sentence: str
    """What has stopped, since when, and what to do."""
    path: str
    """The page on which to mend it."""
    mark: int
    """It is news to a reader who was last told a lower one."""
    source: str | None = None
    amount: int = 1
    """How many messages or assets it stands for."""

    @property
    def is_standing(self) -> bool:
        """An import's report is only to be read. Everything else lasts until it is mended."""
        return self.cause != "import reports"


def stoppages(transaction: Transaction) -> list[Stoppage]:
    """Most serious first. A silence is left out where its cause is known."""
    broken = [*_unread_folders(transaction), *_failing_pulls(transaction), *_refused(transaction)]
    explained = {each.source for each in broken}
    silent = [*_silent_sources(transaction), *_silent_folders(transaction)]
    return [
        *broken,
        *_kept_files(transaction),
        *_split(transaction),
        *(each for each in silent if each.source not in explained),
        *_held(transaction),
        *_reports_to_read(transaction),
    ]


def _daily(transaction: Transaction) -> int:
    """News on every day that it lasts, since with no orders no alarm can be raised."""
    return transaction.today.toordinal()


def _day(transaction: Transaction, at: datetime) -> date:
    return day_of(at, transaction.zone)


def _folder(subfolder: str) -> str:
    return f"the watched folder's “{subfolder}”" if subfolder else "the watched folder"


def _unread_folders(transaction: Transaction) -> Iterator[Stoppage]:
    for fault in faults.faults_of(transaction.connection, "folder").values():
        since = _day(transaction, fault.since)
        sentence = f"Nothing can be imported from {_folder(fault.place)}, since {since}."
        yield Stoppage("folder", f"{sentence} {fault.reason}", IMPORT_PAGE, _daily(transaction))


def _failing_pulls(transaction: Transaction) -> Iterator[Stoppage]:
    for pull in pulls.all_pulls(transaction.connection):
        if not ((last := last_result(pull)) and last.error):
            continue
        worked, count = last.last_worked_at, last.failures_in_a_row
        before = f"last worked on {_day(transaction, worked)}" if worked else "has never worked"
        times = f" {count:,} times in a row" if count > 1 else ""
        sentence = (
            f"Pulling orders from the source “{pull.source}” has failed{times}, and {before}."
        )
        # A server's nightly restart is shown while it lasts, but is not worth a mail of its own.
        is_news = last.is_paused or count >= _FAILED_PULLS_FOR_NEWS
        mark, path = _daily(transaction) if is_news else 0, f"{SOURCES_PAGE}/{pull.source}"
        yield Stoppage("pulls", f"{sentence} {last.error}", path, mark, pull.source)


def _refused(transaction: Transaction) -> Iterator[Stoppage]:
    for fault in standing_refusals(transaction):
        sentence = (
            f"The source “{fault.place}” has had {counted(fault.times, 'webhook')} refused since "
            f"{_day(transaction, fault.since)}, the last because {fault.reason}. Check the "
            "sender's secret, then import a file to fill the gap."
        )
        path = f"{SOURCES_PAGE}/{fault.place}"
        yield Stoppage("refusals", sentence, path, _daily(transaction), fault.place)


def _kept_files(transaction: Transaction) -> Iterator[Stoppage]:
    for kept in imports.kept_imports(transaction.connection, transaction.now):
        why = without_flags(kept.error or "")[:300]
        sentence = f"“{kept.kept_as}” is kept in the watched folder. {why}"
        yield Stoppage("kept files", sentence, IMPORT_PAGE, _daily(transaction))


def _split(transaction: Transaction) -> Iterator[Stoppage]:
    by_source = defaultdict(list)
    for pair in split_assets(transaction):
        by_source[pair.source].append(pair)
    for source, (first, *others) in sorted(by_source.items()):
        more = f" The same goes for {counted(len(others), 'other asset')}." if others else ""
        sentence = (
            f"Order {first.example} is on “{first.in_file}” in a file, but on “{first.in_feed}” "
            f"from the source “{source}”.{more} An asset with two ids has its history split, "
            "which can hide an alarm, until an admin joins them."
        )
        path, mark = f"{SOURCES_PAGE}#split", _daily(transaction)
        yield Stoppage("split assets", sentence, path, mark, source, 1 + len(others))


def _silent_sources(transaction: Transaction) -> Iterator[Stoppage]:
    configured = {source.name for source in sources.live_sources(transaction.connection)}
    arrivals = sources.arrivals_since(transaction.connection, transaction.now - _LOOK_BACK)
    for name, times in sorted(arrivals.items()):
        gap = silence_of(times, transaction.now, transaction.zone)
        if gap.is_improbable and (name in configured or gap.quiet_days <= _FORGET_AFTER_DAYS):
            sentence = (
                f"Nothing has come from the source “{name}” for {gap.quiet_days} days, since "
                f"{_day(transaction, gap.last_at)}. It sent on {gap.busy_days} of the "
                f"{gap.known_days} days before that. Unless the plant was shut, check the sender, "
                "and import a file to fill the gap."
            )
            yield Stoppage("silence", sentence, SOURCES_PAGE, _daily(transaction), name)


def _silent_folders(transaction: Transaction) -> Iterator[Stoppage]:
    connection, now = transaction.connection, transaction.now
    arrivals = defaultdict(list)
    for subfolder, at in imports.starts_by(connection, ACTOR, now - _LOOK_BACK):
        arrivals[subfolder or ""].append(at)
    for subfolder, times in sorted(arrivals.items()):
        gap = silence_of(times, now, transaction.zone)
        if gap.is_improbable and gap.quiet_days <= _FORGET_AFTER_DAYS:
            sentence = (
                f"No new file has come into {_folder(subfolder)} for {gap.quiet_days} days, since "
                f"{_day(transaction, gap.last_at)}. One came on {gap.busy_days} of the "
                f"{gap.known_days} days before that. Check the scheduled export."
            )
            yield Stoppage("silence", sentence, IMPORT_PAGE, _daily(transaction))


def _held(transaction: Transaction) -> Iterator[Stoppage]:
    """It is news only when another order has been held."""
    if not (held := inbox.held_by_source(transaction.connection)):
        return
    total = sum(each.orders for each in held.values())
    counts = [f"{each.orders:,} from {source}" for source, each in held.items()]
    if len(counts) > _MOST_SOURCES:
        counts[_MOST_SOURCES:] = ["and more"]
    sentence = (
        f"{counted(total, 'message')} held ({', '.join(counts)}). An order in a held message is "
        "not screened until an admin replays it, under Settings, Sources."
    )
    mark = max(each.newest_order_id for each in held.values())
    yield Stoppage("held", sentence, f"{SOURCES_PAGE}#held", mark, amount=total)


def _reports_to_read(transaction: Transaction) -> Iterator[Stoppage]:
    """Nobody reads the report of an import that ran by itself."""
    now = transaction.now
    for stored in imports.done_by(transaction.connection, ACTOR, now - _RECENT_REPORT, now):
        if sentence := _about_report(stored):
            yield Stoppage("import reports", sentence, f"{IMPORT_PAGE}/{stored.id}", stored.id)


def _about_report(stored: StoredImport) -> str | None:
    """Warnings are told for the first file of its kind only, since the next will have the same."""
    report = ImportReport(**stored.report or {})
    if report.rejected:
        lines = counted(report.rejected, "line")
        return f"{lines} of “{stored.name}” could not be read; see import {stored.id}."
    if report.warnings and not report.remembered_from:
        return f"Import {stored.id}, of “{stored.name}”: {without_flags(report.warnings[0])[:300]}"
    return None
