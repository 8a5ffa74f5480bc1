"""What a change to the failure modes did to the orders."""

from collections import Counter
from typing import NamedTuple

from app.wording.numbers import counted

# A notice holds 300 characters.
_LONGEST_NAME = 24


class ModeChanges(NamedTuple):
    moved: Counter[tuple[str | None, str | None]]
    """By the mode before and the mode after."""
    kept_by_code: Counter[str]
    """Orders that have the words, by the mode that their code gives them instead."""
    kept_by_words: Counter[str]
    """The same for a mode that is higher in the list."""

    def in_words(self) -> str:
        sentences = [self._moves()]
        if coded := self.kept_by_code:
            sentences.append(
                f"A code wins over the words on {counted(coded.total(), 'order')} "
                f"({_commonest(coded)}): merge or drop it under Edit."
            )
        if earlier := self.kept_by_words:
            sentences.append(
                f"A mode higher in the list keeps {earlier.total():,} ({_commonest(earlier)})."
            )
        return " ".join(sentences)

    def _moves(self) -> str:
        if not self.moved:
            return "Saved, but no order changed its mode."
        [((before, after), count)], total = self.moved.most_common(1), self.moved.total()
        move = f"from {_named(before)} to {_named(after)}"
        if count == total:
            return f"{counted(total, 'order')} went {move}."
        if len({after for _, after in self.moved}) == 1:
            return f"{total:,} orders went to {_named(after)}, {count:,} from {_named(before)}."
        return f"{total:,} orders changed their mode, {count:,} {move}."


def _named(mode: str | None) -> str:
    if mode is None:
        return "no mode"
    return f"“{mode if len(mode) <= _LONGEST_NAME else mode[: _LONGEST_NAME - 1] + '…'}”"


def _commonest(counts: Counter[str]) -> str:
    return ("such as " if len(counts) > 1 else "") + _named(counts.most_common(1)[0][0])
