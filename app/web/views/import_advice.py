"""The reader's warnings and questions for a page: each flag that they name becomes a button."""

import re
import shlex
from collections.abc import Collection, Iterator
from typing import NamedTuple

from app.intake.files.options import read_filter
from app.web.forms.import_options import DATE_ORDERS, FILTERS, ROLE_OPTIONS, packed
from app.web.views.import_tables import title_of
from app.workflows.imports.report import ImportOptions


class Control(NamedTuple):
    """An option under More choices. With no `choices` it is a field of text."""

    label: str
    choices: dict[str, str] | None = None
    """Each value's text, which also stands alone on a button."""
    blank: str = "guess"


CONTROLS = {
    "date_order": Control(
        "Order of dates",
        {
            "day_first": "Day first: 31/01/2024",
            "month_first": "Month first: 01/31/2024",
            "year_first": "Year first: 24/01/31",
        },
    ),
    "unswap_dates": Control(
        "Dates that Excel converted",
        {"true": "Swap day and month back", "false": "Leave the dates: they are right"},
    ),
    "timezone": Control("Time zone", blank="the plant's"),
    "decimal": Control(
        "Decimal mark", {"point": "Decimal point: 1,250.50", "comma": "Decimal comma: 1.250,50"}
    ),
    "downtime_unit": Control(
        "Unit of downtime",
        {unit: f"It is in {unit}" for unit in ("hours", "minutes", "seconds", "days")},
    ),
    "repeats": Control(
        "Lines with one order number",
        {"parts": "Add them up, as parts of one order", "versions": "Take the last version only"},
    ),
    "count_identical": Control(
        "Identical lines", {"true": "Count each identical line"}, "count them once"
    ),
    "all_types": Control("Planned work", {"true": "Count every kind of work"}, "leave it out"),
    "asset_id": Control("The one asset that the file is about", blank=""),
    "kind": Control("Kind of event", blank="failure"),
    "source": Control("The system that numbered the orders", blank="default"),
    "header_row": Control("The line with the column names"),
    "encoding": Control("Encoding"),
    "separator": Control("Separator"),
    "fresh": Control(
        "The last import's choices", {"true": "Forget the last import's choices"}, "use them"
    ),
}
_OF_A_REGISTER = (
    "date_order",
    "unswap_dates",
    "decimal",
    "header_row",
    "encoding",
    "separator",
    "fresh",
)

_FLAG = re.compile(r"""(?<!\S)--([a-z][a-z-]*[a-z])(?: (?!--)((?:'[^']*'|"[^"]*"|[^\s'"])+))?""")
_MARK = "\0"
"""Stands for a flag while a text is split into sentences, since a value may hold a full stop."""
_CONDITION = re.compile(rf"(?:If|To) [^{_MARK}]*?(?=, (?:pass|name|give|add|choose|use)\b)")


class Offer(NamedTuple):
    """A button that sends `answer`, or else a link to the element with the id `goes_to`."""

    text: str
    answer: str = ""
    goes_to: str = ""


class Advice(NamedTuple):
    text: str
    steps: list[tuple[str, list[Offer]]]
    """A condition such as "If they are failures", or none, and what can be done."""


class _Flag(NamedTuple):
    option: str
    value: str | None
    adjoins: bool
    """It directly follows another, so the two are one piece of advice."""


def controls_for(options: ImportOptions) -> dict[str, Control]:
    return {name: CONTROLS[name] for name in _OF_A_REGISTER} if options.assets else CONTROLS


def advice_in(message: str, columns: Collection[str] = (), sheets: Collection[str] = ()) -> Advice:
    """The file's `columns` and `sheets` tell a flag's value from the sentence's next word."""
    flags: list[_Flag] = []
    message, marked, end = _without_column_list(message, columns), "", 0
    for match in _FLAG.finditer(message):
        option, value = _option_of(match[1], match[2], columns, sheets)
        if option in CONTROLS or option in (*ROLE_OPTIONS, *FILTERS, "column", "sheet"):
            between = message[end : match.start()]
            flags.append(_Flag(option, value and value[0], bool(flags) and between == " "))
            marked += between.replace(_MARK, "") + _MARK
            end = match.end(1) + (value[1] if value else 0)
    marked += message[end:].replace(_MARK, "")
    said, steps, waiting = [], [], iter(flags)
    for sentence in re.split(r"(?<=\.) ", marked):
        own = [next(waiting) for _ in range(sentence.count(_MARK))]
        if not own:
            said.append(sentence)
        elif sentence.startswith(_MARK) and len(own) == 1:
            said.append(sentence.replace(_MARK, f"“{next(_offers(own)).text}”"))
        else:
            # "If that is wrong" does not suit a row of buttons that includes the present choice.
            is_open = all(f.value is None and f.option in ("decimal", "downtime_unit") for f in own)
            condition = None if is_open else _CONDITION.match(sentence)
            steps.append((condition[0] if condition else "", [*dict.fromkeys(_offers(own))]))
    return Advice(" ".join(said), steps)


def _without_column_list(message: str, columns: Collection[str]) -> str:
    """The terminal needs the columns listed. The page has them in its table."""
    if " among: " not in message or not columns:
        return message
    name = "|".join(map(re.escape, [*sorted(columns, key=len, reverse=True), "…"]))
    return re.sub(rf" among: (?:{name})(?:, (?:{name}))*(?=\.)", "", message)


def _option_of(
    flag: str, word: str | None, columns: Collection[str], sheets: Collection[str]
) -> tuple[str, tuple[str, int] | None]:
    """The form's name for a flag, and its value with the length of text that this took up."""
    option = flag.replace("-", "_")
    if option in DATE_ORDERS:
        return "date_order", (option, 0)
    control = CONTROLS.get(option.removeprefix("no_"))
    choices = (control.choices if control else None) or {}
    if "true" in choices:
        return option.removeprefix("no_"), ("false" if option.startswith("no_") else "true", 0)
    if not word:
        return option, None
    word = word[:-1] if word[-1] in ".,;:" else word
    [value] = shlex.split(word.replace("\\", "\\\\") if word[:1] != "'" else word) or [""]
    if option in ROLE_OPTIONS and value in ("", *columns):
        return "column", (f"{option}={value}", len(word) + 1)
    name, equals, rest = value.partition("=")
    if option == "column" and equals and rest not in ("", *columns):
        return option, (name, len(word) + 1)
    is_value = (
        equals
        if option in ("column", *FILTERS)
        else value in (sheets if option == "sheet" else choices)
    )
    return option, (value, len(word) + 1) if is_value else None


def _offers(flags: list[_Flag]) -> Iterator[Offer]:
    runs: list[list[_Flag]] = []
    for flag in flags:
        if flag.adjoins and runs and _is_whole(flag) and _is_whole(runs[-1][-1]):
            runs[-1].append(flag)
        else:
            runs.append([flag])
    for run in runs:
        if _is_whole(run[0]):
            pairs = [(flag.option, flag.value or "") for flag in run]
            yield Offer(_in_words(pairs), packed(pairs))
        else:
            yield from _left_open(run[0])


def _is_whole(flag: _Flag) -> bool:
    return flag.value is not None and (flag.option != "column" or "=" in flag.value)


def _left_open(flag: _Flag) -> Iterator[Offer]:
    """For a flag with no value: a button for each value, or the way to its control."""
    option = flag.option
    if control := CONTROLS.get(option):
        for value, text in (control.choices or {}).items():
            yield Offer(text, packed([(option, value)]))
        if not control.choices:
            yield Offer(f"Give {control.label[0].lower()}{control.label[1:]}", goes_to=option)
    elif option in FILTERS:
        yield Offer("Choose which lines count", goes_to="which-lines")
    elif option == "sheet":
        yield Offer("Tick the sheets to read", goes_to="columns")
    else:
        role = flag.value or (option if option in ROLE_OPTIONS else "")
        what = f"“{title_of(role)}” above its column" if role else "the columns' uses"
        yield Offer(f"Choose {what}", goes_to="columns")


def _in_words(pairs: list[tuple[str, str]]) -> str:
    values: dict[tuple[str, str], list[str]] = {}
    for option, value in pairs:
        role, _, value = value.partition("=") if option == "column" else ("", "", value)
        values.setdefault((option, role), []).append(value)
    first, *more = (_one_in_words(*key, each) for key, each in values.items())
    return ", and ".join([first, *(each[0].lower() + each[1:] for each in more)])


def _one_in_words(option: str, role: str, values: list[str]) -> str:
    if option == "column":
        return f"Use {' + '.join(filter(None, values)) or 'no column'} as “{title_of(role)}”"
    if option == "sheet":
        return f"Read {'the sheets' if values[1:] else 'only the sheet'} {', '.join(values)}"
    if option in FILTERS:
        tests = (
            f"{column} is {' or '.join(each or 'empty' for each in wanted)}"
            for column, wanted in map(read_filter, values)
        )
        return (
            f"{'Count only' if option == 'only' else 'Leave out'} lines where {' and '.join(tests)}"
        )
    return (CONTROLS[option].choices or {}).get(values[-1], CONTROLS[option].label)
