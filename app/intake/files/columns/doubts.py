"""Says where another column may be right. Nothing is said of a person's own choice."""

import re
import shlex
from collections.abc import Iterable, Iterator

from app.intake.files.columns import evidence
from app.intake.files.columns.date_sources import comes_before
from app.intake.files.columns.layout import Layout
from app.intake.files.columns.picks import FAILED, PART, UNNAMED
from app.intake.files.columns.questions import tag_like
from app.intake.files.columns.roles import SURE
from app.intake.files.columns.unused import FIGURES, GOOD, might_tell, telling, unused, would_fit
from app.intake.files.columns.vocabulary import STATUS_ROLES, TYPE_ROLES, type_meaning
from app.intake.files.options import write_filter
from app.intake.files.report import FileReport

_NAMED, _VALUES_NAMED = 4, 8
_COMMON = 0.1
_HAS_DIGIT = re.compile("[0-9]").search
_BY_VALUES = {
    "asset": "The assets were taken from {}, since its codes come back on many days.",
    "date": "The failures were dated by {}, since it comes before the other dates.",
}


def add_doubts(report: FileReport, layout: Layout) -> None:
    for doubt in (*_about_assets(layout), *_about_earlier_dates(layout)):
        report.warn(doubt)
    for role, kin, doubt in (
        ("type", TYPE_ROLES, "planned"),
        ("status", STATUS_ROLES, "cancelled"),
    ):
        for index in would_fit(layout, role) if layout.given.isdisjoint(kin) else ():
            if role == "status" or not _is_named_in(report, layout, index):
                skip = _filter(layout, index, telling(layout, index, role))
                report.warn(
                    f"{layout.described(index)} was not used, but looks like a {role}: some lines "
                    f"may be {doubt} work. To leave them out, pass --skip {skip}."
                )
    guessed = [role for role in FIGURES if role not in layout.given]
    for role in (role for role in guessed if layout.roles[role]):
        _add_rivals(report, layout, role)
    fits = {
        role: {i: fit for i, fit in found.items() if not _is_named_in(report, layout, i, role)}
        for role in guessed
        for found in [would_fit(layout, role)]
    }
    good = {role: [*found] for role, found in fits.items() if max([0, *found.values()]) >= GOOD}
    report.warn(_about_missing(layout, good, "would fit"))
    weak = {role: [*found] for role, found in fits.items() if found and role not in good}
    report.note(_about_missing(layout, weak, "might fit"))
    if "downtime" in guessed and not (layout.roles["downtime"] or "downtime" in good):
        report.warn(_about_unread_downtime(layout))


def add_lack_of_type(report: FileReport, layout: Layout, said: str) -> None:
    """It is a warning if a column is likely to tell, or the names are in an unknown language."""
    if not (fits := might_tell(layout)):
        report.note(said)
        return
    best, *others = fits
    listed = "; ".join([layout.described(best, _VALUES_NAMED), *map(layout.described, others)])
    advice = [f"To choose by its values, pass {_options(layout, 'type', [*fits])}."]
    advice.append("Choose with --only or --skip.")
    failures = [value for value in layout.values(best) if type_meaning(value).work == "failure"]
    if planned := telling(layout, best, "type"):
        advice.append(f"To leave out planned work, pass --skip {_filter(layout, best, planned)}.")
    # A rare value, such as "Emergency services", is not how the file marks its failures.
    if _COMMON <= layout.share(best, failures.__contains__) < 1:
        only = _filter(layout, best, _as_patterns(failures))
        advice.append(f"To count just those that name a failure, pass --only {only}.")
    if modes := [index for index in would_fit(layout, "mode") if index in fits]:
        advice.append(f"If it is the failure mode, pass {_options(layout, 'mode', modes[:1])}.")
    is_foreign = layout.first("asset") not in layout.candidates.get("asset", {})
    tell = report.warn if is_foreign or fits[best] >= GOOD else report.note
    tell(f"{said} These might tell: {listed}. {' '.join(advice)}")


def _as_patterns(values: list[str]) -> list[str]:
    """`fault_*` for fault_a and fault_b, since others of the family may lie below the sample."""
    heads = [re.split(r"(?<=[_:-])", value)[0] for value in values]
    patterns = (
        f"{head}*" if heads.count(head) > 1 and type_meaning(head).work == "failure" else value
        for head, value in zip(heads, values, strict=True)
    )
    return list(dict.fromkeys(patterns))


def _is_named_in(report: FileReport, layout: Layout, index: int, role: str = "") -> bool:
    """Whether the report already gives this column's option, so that once is enough."""
    option = f"--skip {_filter(layout, index, telling(layout, index, 'type'))}"
    option = _options(layout, role, [index]) if role else option
    return any(f"{option}." in each for each in (*report.warnings, *report.notes))


def about_unnamed(layout: Layout) -> Iterator[str]:
    """Where the asset or the date was taken for its values alone."""
    for role, others in sorted(layout.by_values.items()):
        said = _BY_VALUES[role].format(layout.described(layout.roles[role][0]))
        options = layout.as_options(role, others) or f"--{role} with the right column"
        yield f"{said} If that is wrong, pass {options}."


def _about_missing(layout: Layout, fitting: dict[str, list[int]], verb: str) -> str | None:
    if not fitting:
        return None
    said = [f"No column was taken for the {' or the '.join(FIGURES[role] for role in fitting)}."]
    for role, found in fitting.items():
        listed = " or ".join(map(layout.described, found))
        is_end = all("dates" in layout.looks(index) for index in found)
        use = "the end of the downtime" if is_end else f"the {FIGURES[role]}"
        said.append(f"{listed} {verb}{f' as {use}' if is_end or len(fitting) > 1 else ''}.")
    options = ", or ".join(_options(layout, role, found) for role, found in fitting.items())
    return f"{' '.join(said)} To use one, pass {options}."


def _about_unread_downtime(layout: Layout) -> str | None:
    named = (index for index in unused(layout) if layout.says(index, "downtime", "duration"))
    texts = [i for i in named if "text" in layout.looks(i) and layout.holds(i, _HAS_DIGIT)]
    said = f"The values in {_listed(layout, texts)} are not like 1.5, 1:30 or 1h30."
    return f"No column was taken for the downtime. {said}" if texts else None


def _add_rivals(report: FileReport, layout: Layout, role: str) -> None:
    """Where another column had as good a clue, or the choice rests on a light one."""
    found, chosen = layout.candidates[role], layout.roles[role]
    weight = found.get(chosen[0], SURE)
    is_part = role == "cost" and weight == PART
    rivals = [i for i in unused(layout) if i in found and (found[i] == weight or is_part)]
    rivals = [index for index in rivals if role != "mode" and layout.values(index)]
    said = f"The {FIGURES[role]} was taken from {' + '.join(layout.columns[i] for i in chosen)}"
    if rivals and is_part:
        every = layout.as_options("column", chosen + rivals, "cost=", " ")
        report.warn(f"{said}, without {_listed(layout, rivals)}. If that adds to it, pass {every}.")
    elif rivals:
        options = _options(layout, role, rivals)
        report.warn(f"{said}, but may be in {_listed(layout, rivals)}. If so, pass {options}.")
    elif weight < SURE:
        report.note(
            f"{said}, whose name leaves that open. If that is wrong, pass --column {role}=."
        )


def _about_assets(layout: Layout) -> Iterator[str]:
    """Several machines may share a name such as "Pump", and would then count as one."""
    asset = layout.first("asset")
    if asset is None or "asset" in layout.given or evidence.holds_codes(layout, asset):
        return
    said = f"The assets were taken from {layout.described(asset)}"
    finer = [i for i in tag_like(layout) if i in unused(layout) and layout.covers(asset, i)]
    makes = [
        index
        for index in unused(layout)
        if layout.says(index, "maker")
        and layout.fullness(index) >= 0.5
        and not layout.determines(asset, index)
    ]
    if finer and len(layout.values(asset)) > 1:
        yield (
            f"{said}, but one of them has several values of {layout.described(finer[0])}. "
            f"If those are the assets, pass {layout.as_options('asset', finer[:1])}."
        )
    elif makes:
        yield (
            f"{said}, which seems to name kinds of equipment: one name has several values of "
            f"{layout.described(makes[0])}. All the machines of a kind then count as one asset, "
            "so export a tag or serial number too if there is one. To divide the kinds further, "
            f"pass {layout.as_options('asset', [asset, makes[0]], joiner=' ')}."
        )


def _about_earlier_dates(layout: Layout) -> Iterator[str]:
    """A failure comes before its report, so a date that lies a little earlier may be its start."""
    found, chosen = layout.candidates.get("date", {}), layout.first("date")
    if chosen is None or not UNNAMED <= found.get(chosen, 0) < FAILED:
        return
    for index in unused(layout):
        if found.get(index) == UNNAMED and comes_before(layout, index, chosen):
            yield (
                f"The failures were dated by {layout.columns[chosen]}, but "
                f"{layout.described(index)} is mostly earlier. If that is when they began, pass "
                f"{layout.as_options('date', [index, chosen], joiner=' ')}."
            )
            return


def _filter(layout: Layout, index: int, values: Iterable[str]) -> str:
    return shlex.quote(write_filter(layout.columns[index], [*values]))


def _listed(layout: Layout, indexes: list[int]) -> str:
    more = f"; and {len(indexes) - _NAMED:,} more" if len(indexes) > _NAMED else ""
    return "; ".join(map(layout.described, indexes[:_NAMED])) + more


def _options(layout: Layout, role: str, indexes: list[int]) -> str:
    return layout.as_options("column", indexes[:_NAMED], f"{role}=")
