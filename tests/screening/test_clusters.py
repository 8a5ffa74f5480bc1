"""Finding clusters. Expected figures come from a plain slow count, with mpmath for the p-value."""

import csv
from collections import Counter
from datetime import date, datetime, timedelta

import mpmath
import numpy as np
import pytest

from app.screening.clusters.finder import find_clusters
from app.screening.clusters.flags import flags_of
from app.screening.clusters.sets import Failure, Member, SetKey, Sets
from tests.support import public_data

START, END = date(2020, 1, 1), 1460


def on(day):
    return START + timedelta(day)


def units(prefix, count, group=None, location=None, **stated):
    stated = {"in_service": START} | stated
    return [Member(f"{prefix}{number}", group, location, **stated) for number in range(count)]


def in_turn(members, days, mode=None):
    return [(members[turn % len(members)].id, day, mode) for turn, day in enumerate(days)]


def numbered(*lists):
    rows = [row for each in lists for row in each]
    return [Failure(id_, asset, on(day), mode) for id_, (asset, day, mode) in enumerate(rows)]


PUMPS, FANS = units("P", 40, "Pumps"), units("F", 40, "Fans")
USUAL = [
    *in_turn(PUMPS, range(0, END - 60, 30), "seal"),
    *in_turn(PUMPS[::-1], range(3, END, 15), "bearing"),
    *in_turn(FANS, range(0, END, 10), "belt"),
]
BATCH = in_turn(PUMPS[10:22], range(END - 56, END - 4, 4), "seal")


def is_watched(member, day):
    return member.in_service <= on(day) <= (member.retired or date.max)


def is_in(member, key):
    at = f"{member.location}/".startswith(f"{key.location}/") or not key.location
    return at and key.group_id in (None, member.group_id)


def counts(failure, key, failures):
    return key.mode in (None, failure.mode) and not any(
        other.asset_id == failure.asset_id
        and key.mode in (None, other.mode)
        and (other.day, other.id) < (failure.day, failure.id)
        and (failure.day - other.day).days <= 7
        for other in failures
    )


def slow_flags(members, failures):
    """The method, word for word: {(set, day): (window, k, usual, p)}."""
    stated = {member.id: member for member in members}

    places = [SetKey(), SetKey("a"), SetKey("b")]
    places += [SetKey(location=path) for path in ("N", "N/1", "N/2", "S")]
    keys = [place._replace(mode=mode) for place in places for mode in (None, "x", "y")]
    counted = {
        key: [
            ((each.day - START).days, each.asset_id)
            for each in failures
            if is_in(stated[each.asset_id], key)
            and is_watched(stated[each.asset_id], (each.day - START).days)
            and counts(each, key, failures)
        ]
        for key in keys
    }
    flags = {}
    for key, its in counted.items():
        held = [member for member in members if is_in(member, key)]
        watched = [sum(is_watched(member, day) for member in held) for day in range(END)]

        def stretch(last, days, its=its, watched=watched):
            assets = [asset for day, asset in its if last - days < day <= last]
            return assets, sum(watched[max(last - days + 1, 0) : max(last + 1, 0)])

        for day in {day for day, _ in its}:
            tested = []
            for days in (7, 14, 30, 60, 120):
                assets, e = stretch(day, days)
                k, settled = len(assets), on(day - days + 1 - 365)
                if k < 5 or len(set(assets)) < 3 or sum(m.in_service <= settled for m in held) < 3:
                    continue
                past = [stretch(day - n * days, days) for n in range(1, 730 // days + 1)]
                b, f = sum(len(each) for each, _ in past), sum(each for _, each in past)
                pairs = [(len(seen), b / f * its_e) for seen, its_e in past if b and its_e]
                pearson = sum((seen - expected) ** 2 / expected for seen, expected in pairs)
                spread = max(1, (pearson + 5) / (len(pairs) - 1 + 5))
                (_, worst), (_, second) = Counter(assets).most_common(2)
                capped = k - worst + 1 if worst > second else k
                if capped < 5 or capped / e < 1.5 * b / f:
                    continue
                p, p_capped = (
                    float(mpmath.betainc(n / spread, b / spread + 1, 0, e / (e + f), True))
                    for n in (k, capped)
                )
                if p_capped <= 0.05 / 50:
                    tested.append((p, days, k, b / f * e))
            if tested:
                p, days, k, usual = min(tested)
                flags[key, day] = days, k, pytest.approx(usual), pytest.approx(p, rel=1e-8)
    return flags


@pytest.mark.parametrize("seed", range(2))
def test_the_flags_are_those_of_a_slow_count(seed):
    random = np.random.default_rng(seed)
    members = [
        Member(
            str(number),
            "ab"[number % 2],
            ("N/1", "N/2", "S")[number % 3],
            on(int(random.integers(300)) if number % 4 == 0 else 0),
            on(int(random.integers(800, END))) if number % 7 == 0 else None,
        )
        for number in range(30)
    ]
    days = [0, *random.integers(END, size=150), *random.integers(900, 960, 30), *[1200] * 12]
    failures = numbered(
        [(str(random.integers(30)), int(day), random.choice(["x", "y", None])) for day in days]
    )
    sets = Sets(members, failures)
    found = {
        (sets.key_of(w.number), w.day - 1): (w.days, len(its), w.usual, w.p)
        for w, its in flags_of(sets)
    }
    assert len(found) > 20
    assert found == slow_flags(members, failures)


def test_with_over_fifty_sets_each_needs_more_evidence():
    background = in_turn(PUMPS, range(0, END - 7, 10))
    burst = in_turn(PUMPS[30:], range(END - 5, END))

    def opened(modes):
        others = [
            row
            for mode in range(modes)
            for row in in_turn(FANS[mode:] + FANS[:mode], range(mode, END, 100), str(mode))
        ]
        found = find_clusters(PUMPS + FANS, numbered(background, burst, others))
        return [each.strongest.p for each in found]

    assert 0.05 / 80 < min(opened(modes=2)) <= 0.05 / 50
    assert not opened(modes=40)


def test_a_bad_batch_is_one_cluster_named_by_its_strongest_set():
    failures = numbered(USUAL, BATCH)
    (cluster,) = find_clusters(PUMPS + FANS, failures)
    rise = cluster.strongest
    assert (rise.key, rise.days, rise.failures, rise.assets) == (
        SetKey("Pumps", mode="seal"),
        60,
        13,
        12,
    )
    assert (rise.usual, rise.caution, cluster.parts) == (2, None, ())
    assert rise.event_ids == tuple(range(len(USUAL), len(failures)))
    assert (rise.until, cluster.ends) == (on(END - 8), on(END + 82))
    assert cluster.first_flagged < on(END - 30)
    assert {failures[id_].mode for id_ in cluster.event_ids} == {"seal"}
    assert find_clusters(PUMPS + FANS, failures[::-1]) == [cluster]


def test_the_failures_of_a_closed_cluster_open_no_other_but_new_ones_do():
    (cluster,) = find_clusters(PUMPS + FANS, numbered(USUAL, BATCH))
    one_more = numbered(USUAL, BATCH, [("P30", END, "seal")])
    assert not find_clusters(PUMPS + FANS, one_more, cluster.event_ids)
    many_more = numbered(USUAL, BATCH, in_turn(PUMPS[25:], range(END, END + 12), "seal"))
    (later,) = find_clusters(PUMPS + FANS, many_more, cluster.event_ids)
    assert set(later.event_ids).isdisjoint(cluster.event_ids)


def test_one_bad_day_does_not_gather_the_usual_failures_of_the_next_months():
    dip = in_turn(FANS[1:], [1000] * 30, "belt")
    (cluster,) = find_clusters(PUMPS + FANS, numbered(USUAL, dip))
    assert cluster.first_flagged == on(1000)
    assert cluster.last_flagged < on(1010)


@pytest.mark.parametrize("every", [1, 8])
def test_one_bad_asset_opens_none(every):
    bad = [("P39", day, "seal") for day in range(1000, 1120, every)]
    assert not find_clusters(PUMPS + FANS, numbered(USUAL, bad))


@pytest.mark.parametrize(("in_service", "failing"), [(None, 20), (None, 15), (on(1000), 20)])
def test_a_new_unit_opens_none_though_it_fails_far_more_often(in_service, failing):
    """Where some of it never fail, a register with no dates has listed it."""
    new = units("N", 20, "Pumps", "New unit", in_service=in_service)
    listed = [*FANS, *(each._replace(in_service=None) for each in PUMPS), Member("P99", "Pumps")]
    its = in_turn(new[:failing], range(1000, END, 2), "seal")
    assert not find_clusters(listed + new, numbered(USUAL, its))


def test_a_register_with_no_dates_is_watched_from_the_start_of_the_record():
    spares = units("S", 12, "Pumps", in_service=None)
    undated = [*FANS, *(member._replace(in_service=None) for member in PUMPS)]
    failures = numbered(USUAL, in_turn(spares, range(END - 48, END, 4), "seal"))
    assert not find_clusters(undated + spares, failures)
    never_failed = Member("P99", "Pumps")
    (cluster,) = find_clusters([*undated, *spares, never_failed], failures)
    assert cluster.strongest.failures == 12


def test_a_stray_early_order_or_a_gap_between_exports_is_no_calm():
    old = [member._replace(in_service=date(1990, 1, 1)) for member in PUMPS + FANS]
    assert not find_clusters(old, numbered(USUAL, [("P0", -3000, "seal")]))
    assert not find_clusters(old, numbered([row for row in USUAL if not 500 < row[1] < 1200]))


@pytest.mark.parametrize(("mode", "caution"), [("leak", "new_mode"), ("seal", "no_rise_overall")])
def test_a_change_of_coding_is_said_to_be_possible(mode, caution):
    busy = in_turn(PUMPS[5:], range(1, END, 2), "other")
    recoded = [(asset, day, mode if day > END - 60 else old) for asset, day, old in busy]
    (cluster,) = find_clusters(PUMPS + FANS, numbered(USUAL, recoded))
    assert (cluster.strongest.key.mode, cluster.strongest.caution) == (mode, caution)


def test_a_set_inside_an_open_cluster_is_listed_under_it():
    racks = [units(f"{rack}-", 30, location=f"Hall/Rack {rack}") for rack in range(3)]
    hall = [member for rack in zip(*racks, strict=True) for member in rack]
    usual = [*USUAL, *in_turn(hall, range(0, END, 20))]
    incident = [*in_turn(hall, [1000] * 60), *in_turn(racks[1], [1040] * 25, "card")]
    (cluster,) = find_clusters(PUMPS + FANS + hall, numbered(usual, incident))
    assert cluster.strongest.key == SetKey(location="Hall")
    assert SetKey(location="Hall/Rack 1", mode="card") in [part.key for part in cluster.parts]


@pytest.mark.parametrize("members", [[], PUMPS[:2], PUMPS])
@pytest.mark.parametrize("count", [0, 1, 2, 30])
def test_a_record_too_small_to_judge_gives_none(members, count):
    assert find_clusters(members, numbered(in_turn(PUMPS[:2], range(count)))) == []


def test_it_names_the_power_failures_of_1998_at_los_alamos():
    causes = ("Facilities", "Hardware", "Human Error", "Network", "Undetermined", "Software")
    with public_data("lanl-nodes.csv").open(encoding="latin-1", newline="") as file:
        lines = [line for line in csv.DictReader(file) if line["nodenum"]]
    members, failures = set(), []
    for number, line in enumerate(lines):
        members.add(node := Member(f"{line['System']} {line['nodenum']}", location=line["System"]))
        day = datetime.strptime(line["Prob Started"], "%m/%d/%Y %H:%M").date()
        failures.append(
            Failure(number, node.id, day, next(filter(None, map(line.get, causes)), None))
        )
    found = find_clusters(sorted(members), failures)
    named = {(each.strongest.key.mode, each.strongest.until.isoformat()) for each in found}
    power = {("Power Outage", "1998-07-11"), ("UPS", "1998-11-26"), ("Power Outage", "1998-12-05")}
    assert power <= named
    years = (found[-1].first_flagged - found[0].first_flagged).days / 365.25
    assert len(found) / years <= 12
