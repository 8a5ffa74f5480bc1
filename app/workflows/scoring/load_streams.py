"""Reads from the store what the scorer needs, for any number of streams in a few statements."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from datetime import datetime

from app.analysis.usage import PACE_SPAN
from app.domain.settings import FAILURE
from app.domain.streams import Profile, Scope, StreamKey, Subject
from app.errors import NotFoundError
from app.screening.baselines import Baselines, wants_fits
from app.screening.exposure import Event
from app.screening.scorer import Row, Stream
from app.screening.stream_types import GroupFits, StreamDefinition, type_of
from app.store import fits, readings, stream_events, streams, subjects
from app.store.stream_events import BEGINNING
from app.workflows.service import Transaction

_CHUNK_EVENTS = 30_000
_EVENTS_AN_ASSET_WEIGHS = 5

Resumed = tuple[StreamDefinition, Sequence[Row]]
"""A stream, and the rows from the last of which it is read. With none, it is read whole."""


def known_profile(transaction: Transaction, subject: Subject) -> Profile:
    """A stored subject's profile. An id that was joined to another stands for that other."""
    profile = subjects.profile_of(transaction.connection, subject)
    if not profile.is_stored:
        raise NotFoundError(f"There is no {subject.scope} {subject.id!r}.")
    if profile.joined_to:
        return known_profile(transaction, Subject("asset", profile.joined_to))
    return profile


def assets_behind(transaction: Transaction, subject: Subject) -> list[str]:
    """The assets whose events make up a subject's streams."""
    return define_stream(transaction, StreamKey(*subject)).asset_ids


def define_streams(
    transaction: Transaction, keys: Collection[StreamKey], known: Collection[Profile] = ()
) -> dict[StreamKey, StreamDefinition]:
    """Profiles that are `known` are not read again."""
    connection = transaction.connection
    profiles = {profile.subject: profile for profile in known}
    profiles |= subjects.profiles_of(connection, {key.subject for key in keys} - profiles.keys())
    members = defaultdict(list)
    if group_ids := {key.subject_id for key in keys if type_of(key).has_members}:
        asset_ids = subjects.member_ids(connection, group_ids)
        for member in subjects.asset_profiles(connection, asset_ids).values():
            members[Subject("group", member.own["group"])].append(member)
    return {
        key: type_of(key)(
            key, profiles[key.subject], transaction.zone, members.get(key.subject, ())
        )
        for key in keys
    }


def define_stream(transaction: Transaction, key: StreamKey, *known: Profile) -> StreamDefinition:
    return define_streams(transaction, [key], known)[key]


def screened_stream(transaction: Transaction, key: StreamKey) -> StreamDefinition:
    """The stream that a person asks for, under the id that it has now. It must have a map."""
    profile = known_profile(transaction, key.subject)
    found = define_stream(transaction, key._replace(subject_id=profile.subject.id), profile)
    found.check_screened()
    return found


def load_streams(transaction: Transaction, wanted: Sequence[Resumed]) -> list[Stream]:
    """Each stream from the last of its earlier rows on. Its older history is not read."""
    starts = [(each, earlier[-1].at if earlier else BEGINNING) for each, earlier in wanted]
    metered = [(*each.meter, since) for each, since in starts if each.meter]
    meters = iter(readings.readings_since(transaction.connection, metered))
    group_fits = _fits_of(transaction, [each for each, _ in wanted if wants_fits(each.rules)])
    return [
        _resumed(each.stream(events, next(meters) if each.meter else (), group_fits), earlier)
        for (each, earlier), events in zip(wanted, _events_from(transaction, starts), strict=True)
    ]


def load_stream(
    transaction: Transaction, definition: StreamDefinition, earlier: Sequence[Row] = ()
) -> Stream:
    return load_streams(transaction, [(definition, earlier)])[0]


def baselines_of(
    transaction: Transaction, wanted: Collection[StreamDefinition]
) -> dict[StreamKey, Baselines]:
    group_fits = _fits_of(transaction, [each for each in wanted if wants_fits(each.rules)])
    return {each.key: each.stream((), (), group_fits).baselines() for each in wanted}


def for_pace(definition: StreamDefinition, rows: Sequence[Row]) -> Resumed:
    """The stream from far enough back among its newest `rows` to read a meter's pace."""
    long_enough = (row for row in reversed(rows) if rows[-1].at - row.at >= PACE_SPAN)
    return definition, [next(long_enough, rows[0])]


def _events_from(
    transaction: Transaction, wanted: Sequence[tuple[StreamDefinition, datetime]], reach: int = 1
) -> list[list[Event]]:
    """Those streams whose lead-in proves too short are read again, from further back."""
    starts = [since - min(reach * each.lead_in, since - BEGINNING) for each, since in wanted]
    found = stream_events.counted_since(
        transaction.connection,
        [(each.events, start) for (each, _), start in zip(wanted, starts, strict=True)],
    )
    if too_short := [
        place
        for place, (each, since) in enumerate(wanted)
        if starts[place] != BEGINNING and not each.can_resume(found[place], starts[place], since)
    ]:
        again = _events_from(transaction, [wanted[place] for place in too_short], reach * 4)
        for place, events in zip(too_short, again, strict=True):
            found[place] = events
    return found


def _fits_of(transaction: Transaction, wanted: Collection[StreamDefinition]) -> GroupFits:
    if not (group_ids := {each.peer_group for each in wanted if each.peer_group}):
        return {}
    is_pooled = any(each.rules.baseline == "peer" and wants_fits(each.rules) for each in wanted)
    return fits.fits_of(transaction.connection, group_ids, with_members=is_pooled)


def _resumed(stream: Stream, earlier: Sequence[Row]) -> Stream:
    if not earlier:
        return stream
    place = [event.id for event in stream.events].index(earlier[-1].event_id)
    return replace(
        stream, events=stream.events[place:], lead_in=stream.events[:place], earlier=earlier
    )


def load_whole_streams(
    transaction: Transaction, scope: Scope, ids: Collection[str]
) -> Iterator[dict[StreamKey, Stream]]:
    """Every stream of these subjects from its start, in chunks of bounded size.

    A subject's streams come in one chunk. Its failure stream is always among them.
    """
    if scope == "group":
        yield from (_whole_fleet(transaction, group_id) for group_id in sorted(ids))
        return
    counts = stream_events.event_counts(transaction.connection, ids)
    chunk: list[str] = []
    weight = 0
    for asset_id in sorted(ids):
        chunk.append(asset_id)
        weight += counts.get(asset_id, 0) + _EVENTS_AN_ASSET_WEIGHS
        if weight >= _CHUNK_EVENTS:
            yield _whole_assets(transaction, chunk)
            chunk, weight = [], 0
    if chunk:
        yield _whole_assets(transaction, chunk)


def kinds_to_score(transaction: Transaction, subject: Subject) -> set[str]:
    """The kinds that a subject has events of, or may have rows of."""
    stored = streams.streams_of(transaction.connection, subject.scope, [subject.id])
    sent = stream_events.kinds_of(transaction.connection, assets_behind(transaction, subject))
    return {FAILURE, *sent, *(key.kind for key in stored)}


def _whole_fleet(transaction: Transaction, group_id: str) -> dict[StreamKey, Stream]:
    subject = Subject("group", group_id)
    keys = [StreamKey(*subject, kind) for kind in kinds_to_score(transaction, subject)]
    wanted = [(each, ()) for each in define_streams(transaction, keys).values()]
    return dict(zip(keys, load_streams(transaction, wanted), strict=True))


def _whole_assets(transaction: Transaction, asset_ids: list[str]) -> dict[StreamKey, Stream]:
    """One pass over the assets' events finds their streams and fills them."""
    connection = transaction.connection
    profiles = subjects.asset_profiles(connection, asset_ids).values()
    defined = define_streams(transaction, [StreamKey("asset", id_) for id_ in asset_ids], profiles)
    by_mode = {key.subject_id for key, each in defined.items() if each.rules.screen_modes}
    events = stream_events.counted_by_stream(connection, asset_ids, by_mode)
    stored = streams.streams_of(connection, "asset", asset_ids)
    defined |= define_streams(transaction, {*events, *stored} - defined.keys(), profiles)
    meters = readings.readings_by_meter(connection, asset_ids)
    group_fits = _fits_of(transaction, defined.values())
    return {
        key: each.stream(
            events.get(key, []),
            meters.get(each.meter, ()) if each.meter else (),
            group_fits if key in events else {},
        )
        for key, each in sorted(defined.items())
    }
