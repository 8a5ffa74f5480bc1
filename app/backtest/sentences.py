"""A backtest in plain words, the same on a page, in a file and at the command line."""

import numpy as np

from app.backtest.predictive_value import share_to_beat
from app.backtest.report import EarlyShare, Followed, RuleFigures, RuleName
from app.wording.numbers import counted, money, quantity, two_figures
from app.wording.sentences import events_noun

RULE_TITLES: dict[RuleName, str] = {
    "alarm": "eipwatch's alarm",
    "papers": "The papers' rule",
    "three_in_90_days": "3 failures in 90 days",
}
FORETOLD = {"yes": "yes", "no": "not beyond chance", "too_few": "too few to tell"}
ASSUMPTIONS = (
    "Each failure is judged only on what came before it. An asset's first failure just starts "
    "its clock, unless its in-service date is known.",
    "By chance: the same assets with the same number of failures, dealt out at random over their "
    "record and judged the same way. These figures are simulated, so they are rough.",
    "One alarm covers a run of flagged failures. In use, a person closes it; here it is taken as "
    "closed at the next normal failure, or after 90 quiet days.",
    "Early: within a quarter of the asset's MTBF. A failure is left out where the asset's record "
    "ends sooner than that after it. Ranges are 95% confidence intervals.",
    "Followed: the failures after the one that raised an alarm, while it was open. Nothing here "
    "shows that acting on the alarm would have prevented them.",
    "The papers' rule is Smith's own: it flags any cell of the probability map up to 0.05.",
)
NOT_KNOWN = "–"


def per_year(value: float | None) -> str:
    return NOT_KNOWN if value is None else quantity(value)


def about(simulated: float | None, sign: str = "") -> str:
    """A figure by chance comes from random copies, so a third digit would be noise."""
    return NOT_KNOWN if simulated is None else f"about {quantity(two_figures(simulated))}{sign}"


def about_percent(share: float | None) -> str:
    return about(share and round(100 * share), "%")


def decimal(threshold: float) -> str:
    return np.format_float_positional(threshold, trim="-")


def percent(share: float | None) -> str:
    return NOT_KNOWN if share is None else f"{share:.0%}"


def cost_of(cost: float | None, currency: str | None) -> str:
    return NOT_KNOWN if cost is None else money(round(cost), currency)


def own_thresholds(assets: int) -> str:
    return (
        f"The count includes {counted(assets, 'asset')} whose own threshold or criticality can "
        "overrule the plant's."
    )


def share_with_interval(early: EarlyShare) -> str:
    if early.share is None:
        return NOT_KNOWN
    return f"{percent(early.share)} ({percent(early.low)[:-1]}–{percent(early.high)})"


def yearly_alarms(rate: float | None) -> str:
    number = per_year(rate)
    return f"{number} {'alarm' if number == '1' else 'alarms'} a year"


def lately(a_year: float | None) -> str:
    return "" if a_year is None else f" Its last three years had {yearly_alarms(a_year)}."


def verdict(
    alarm: RuleFigures, rows: int, kind: str, of_late: float | None, currency: str | None
) -> list[str]:
    """How many alarms, whether they foretold anything, and what followed them."""
    if not rows:
        return [f"There is nothing to judge: no asset has an interval between {events_noun(kind)}."]
    if not alarm.episodes.count:
        return [
            "This history would have opened no alarm, so it cannot show what alarms foretell. "
            f"Chance alone gives {about(alarm.episodes.a_year_by_chance)} a year."
        ]
    how_many = (
        f"This history would have opened {counted(alarm.episodes.count, 'alarm')}: "
        f"{per_year(alarm.episodes.a_year)} a year, where chance alone gives "
        f"{about(alarm.episodes.a_year_by_chance)}.{lately(of_late)}"
    )
    return [
        how_many,
        _what_was_foretold(alarm, kind),
        _what_followed(alarm.followed, kind, currency),
    ]


def _what_was_foretold(alarm: RuleFigures, kind: str) -> str:
    noun = events_noun(kind, 1)
    after_alarms, after_others = alarm.early, alarm.early_otherwise
    if alarm.foretold == "too_few":
        return (
            f"There is too little to tell whether alarms foretold anything: the next {noun} "
            f"came early after {after_alarms.early:,} of {after_alarms.judged:,} that alarmed, and "
            f"after {after_others.early:,} of {after_others.judged:,} normal ones."
            f"{_early_by_chance(alarm)}"
        )
    shares = (
        f"the next {noun} came early after {percent(after_alarms.share)} of those that alarmed, "
        f"and after {percent(after_others.share)} of the normal ones.{_early_by_chance(alarm)}"
    )
    if alarm.foretold == "yes":
        return f"Alarms foretold early {events_noun(kind)}: {shares}"
    return (
        f"Alarms foretold nothing that can be told from chance: {shares} With "
        f"{after_alarms.judged:,} that alarmed, it takes over "
        f"{percent(min(share_to_beat(after_alarms, after_others), 1.0))} to tell them apart."
    )


def _early_by_chance(alarm: RuleFigures) -> str:
    flagged, others = alarm.early.share_by_chance, alarm.early_otherwise.share_by_chance
    if flagged is None or others is None:
        return ""
    return f" Chance alone gives {about_percent(flagged)} and {about_percent(others)}."


def _what_followed(followed: Followed, kind: str, currency: str | None) -> str:
    failures = f"{followed.failures:,} {events_noun(kind, followed.failures)}"
    cost = f", costing {cost_of(followed.cost, currency)}," if followed.cost else ""
    return (
        f"{failures}{cost} followed an alarm while it was open, where chance alone gives "
        f"{about(followed.failures_by_chance)}."
    )
