"""What is said of a cluster. It is a reason to look: nothing here says that it has one cause."""

from datetime import date

from pydantic import BaseModel, Field

from app.domain.addresses import one_line
from app.screening.clusters.finder import Rise
from app.screening.clusters.sets import SetKey
from app.wording.links import orders_path
from app.wording.numbers import counted, one_in
from app.wording.periods import period_name


def cluster_path(cluster_id: int) -> str:
    return f"/ui/clusters/{cluster_id}"


def orders_of_set(key: SetKey, first: date, last: date) -> str:
    return orders_path(first, last, group=key.group_id, location=key.location, mode=key.mode)


def title(key: SetKey) -> str:
    """As in "Seal failures on Pumps"."""
    mode = (key.mode or "").removesuffix(" failure").removesuffix(" Failure")
    what = f"{mode} failures".lstrip()
    where = f"on {key.group_id}" if key.group_id else f"at {key.location}"
    where = where if key.group_id or key.location else "across the plant"
    return one_line(f"{what[0].upper()}{what[1:]} {where}")


def how_many(rise: Rise) -> str:
    """As in "13 in 60 days, on 12 assets, where 2 are usual"."""
    assets = counted(rise.assets, "asset")
    return f"{rise.failures:,} in {rise.days} days, on {assets}, where {_usual(rise.usual)} usual"


def _usual(count: float) -> str:
    if count >= 1.5:
        return f"{count:,.0f} are"
    return "1 is" if count >= 0.5 else "less than 1 is" if count else "none is"


def summary(rise: Rise) -> str:
    return f"{title(rise.key)}: {how_many(rise)}."


def stretch(rise: Rise) -> str:
    return period_name(rise.since, rise.until)


def outside_stretch(rise: Rise, first: date, last: date) -> str | None:
    """For an alarm whose burst, from `first` to `last`, has no day in the cluster's stretch."""
    if first > rise.until:
        return f"This came later: it began on {first}, after the cluster's {rise.days} days."
    if last < rise.since:
        return f"This came earlier: it ended on {last}, before the cluster's {rise.days} days."
    return None


def how_unusual(rise: Rise) -> str:
    return f"At the usual rate, {rise.days} days would bring so many {one_in(rise.p)}"


def caution(rise: Rise) -> str | None:
    """Why it may be a change of bookkeeping."""
    if rise.caution == "never_failed":
        return (
            "No failure was recorded on these assets in the two years before. "
            "If they are new, check their in-service dates."
        )
    if rise.caution == "new_mode":
        return "This mode has only just come into use, so it may be a new code and no new fault."
    if rise.caution == "no_rise_overall":
        return (
            f"Failures of all modes there hardly rose, if at all ({rise.all_failures:,}, where "
            f"{_usual(rise.all_usual)} usual), so it may be a change in how orders are coded."
        )
    return None


class ClusterFigures(BaseModel):
    """A set of assets with more failures than usual, at its worst."""

    group_id: str | None
    location: str | None = Field(description="With `group_id`, null for the whole plant.")
    mode: str | None = Field(description="Null for all failures.")
    days: int
    failures: int
    assets: int = Field(description="How many had those failures.")
    usual: float = Field(description="The failures of so many days, going by the two years before.")
    summary: str
    caution: str | None = Field(description="Why it may be a change of bookkeeping.")
    p: float = Field(description="The probability of so many, for one set on one day.")
    since: date
    until: date
    first_flagged_on: date


def figures_of(rise: Rise, first_flagged: date) -> ClusterFigures:
    return ClusterFigures(
        **rise.key._asdict(),
        days=rise.days,
        failures=rise.failures,
        assets=rise.assets,
        usual=rise.usual,
        summary=summary(rise),
        caution=caution(rise),
        p=rise.p,
        since=rise.since,
        until=rise.until,
        first_flagged_on=first_flagged,
    )
