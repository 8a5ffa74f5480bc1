"""Puts together, from the store, what the scorer needs to know of a stream."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from app.analysis.usage import PACE_SPAN
from app.domain.settings import DAYS, FAILURE, Rules, resolve_rules
from app.errors import NotFoundError
from app.screening.baselines import PeerFit, wants_fits
from app.screening.exposure import Fleet, exposure_of_asset
from app.screening.fleets import can_resume
from app.screening.scorer import Row, Stream
from app.store import fits, readings, stream_events, streams, subjects
from app.store.stream_events import BEGINNING
from app.store.streams import StreamKey
from app.store.subjects import Profile, Scope, Subject
from app.workflows.service import Transaction

_CHUNK_EVENTS = 30_000
_EVENTS_AN_ASSET_WEIGHS = 5
_FLEET_LEAD_IN = timedelta(days=10)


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
    if subject.scope == "asset":
        return [subject.id]
    return subjects.member_ids(transaction.connection, [subject.id])


def _fits_for(transaction: Transaction, profile: Profile, kind: str, rules: Rules) -> list[PeerFit]:
    if not (profile.group_id and wants_fits(rules)):
        return []
    stored = fits.fits_of(
        transaction.connection, [profile.group_id], with_members=rules.baseline == "peer"
    )
    its_fits = stored.get((profile.group_id, kind, rules.unit), [])
    return [fit.for_member(profile.subject.id) for fit in its_fits]


def load_stream(
    transaction: Transaction,
    profile: Profile,
    kind: str,
    earlier: Sequence[Row] = (),
    mode: str = "",
) -> Stream:
    """One stream, from the last of its `earlier` rows on. Its older history is not read."""
    since = earlier[-1].at if earlier else BEGINNING
    if profile.subject.scope == "group":
        stream = _fleet_stream(transaction, profile, kind, since)
    else:
        asset_id, rules = profile.subject.id, resolve_rules(profile.layers, kind, mode)
        meter = []
        if rules.unit != DAYS:
            meter = readings.readings_since(transaction.connection, asset_id, rules.unit, since)
        screened = [asset_id] if rules.screen_modes or not mode else []
        events = stream_events.counted_since(transaction.connection, screened, kind, since, mode)
        exposure = exposure_of_asset(rules, transaction.zone, meter)
        stream = Stream(
            rules, transaction.zone, exposure, events, _fits_for(transaction, profile, kind, rules)
        )
    if not earlier:
        return stream
    place = [event.id for event in stream.events].index(earlier[-1].event_id)
    return replace(
        stream, events=stream.events[place:], lead_in=stream.events[:place], earlier=earlier
    )


def load_recent(
    transaction: Transaction, profile: Profile, key: StreamKey, rows: Sequence[Row]
) -> Stream:
    """The stream from far enough back among its newest `rows` to read a meter's pace."""
    long_enough = (row for row in reversed(rows) if rows[-1].at - row.at >= PACE_SPAN)
    return load_stream(transaction, profile, key.kind, [next(long_enough, rows[0])], key.mode)


def _fleet_stream(transaction: Transaction, profile: Profile, kind: str, since: datetime) -> Stream:
    members = assets_behind(transaction, profile.subject) if profile.own.get("fleet") else []
    profiles = subjects.asset_profiles(transaction.connection, members)
    fleet = Fleet(
        transaction.zone, {id_: resolve_rules(each.layers, kind) for id_, each in profiles.items()}
    )
    rules = fleet.rules_from(resolve_rules(profile.layers, kind))
    reach = _FLEET_LEAD_IN
    while True:
        start = since - min(reach, since - BEGINNING)
        events = stream_events.counted_since(transaction.connection, members, kind, start)
        if start == BEGINNING or can_resume(fleet, events, start, since):
            return Stream(rules, transaction.zone, fleet, events)
        reach *= 4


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
    profile = subjects.profile_of(transaction.connection, Subject("group", group_id))
    return {
        StreamKey("group", group_id, kind): load_stream(transaction, profile, kind)
        for kind in kinds_to_score(transaction, profile.subject)
    }


def _whole_assets(transaction: Transaction, asset_ids: list[str]) -> dict[StreamKey, Stream]:
    profiles = subjects.asset_profiles(transaction.connection, asset_ids)
    all_rules = {(id_, FAILURE, ""): resolve_rules(profiles[id_].layers) for id_ in asset_ids}
    by_mode = {key[0] for key, rules in all_rules.items() if rules.screen_modes}
    events = stream_events.counted_by_stream(transaction.connection, asset_ids, by_mode)
    meters = readings.readings_by_meter(transaction.connection, asset_ids)
    stored = streams.streams_of(transaction.connection, "asset", asset_ids)
    for asset_id, kind, mode in {*events, *(key[1:] for key in stored)} - all_rules.keys():
        all_rules[asset_id, kind, mode] = resolve_rules(profiles[asset_id].layers, kind, mode)
    group_fits = fits.fits_of(
        transaction.connection,
        {profile.group_id for profile in profiles.values() if profile.group_id},
        with_members=any(
            each.baseline == "peer" and wants_fits(each) for each in all_rules.values()
        ),
    )
    loaded = {}
    for (asset_id, kind, mode), rules in sorted(all_rules.items()):
        its_events = events.get((asset_id, kind, mode), [])
        its_fits = group_fits.get((profiles[asset_id].group_id or "", kind, rules.unit), [])
        exposure = exposure_of_asset(
            rules, transaction.zone, meters.get((asset_id, rules.unit), ())
        )
        peer_fits = (
            [fit.for_member(asset_id) for fit in its_fits] if its_events and not mode else []
        )
        stream = Stream(rules, transaction.zone, exposure, its_events, peer_fits)
        loaded[StreamKey("asset", asset_id, kind, mode)] = stream
    return loaded
