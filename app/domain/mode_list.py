"""The edits that an engineer makes to the failure modes, whether words or codes give them."""

from collections.abc import Iterable, Sequence

from app.domain.modes import folded, phrase_of
from app.domain.settings import Stated
from app.errors import NotFoundError


class ModeList:
    """The plant's `modes` and `mode_codes`. `stated` are the codes that orders carry."""

    def __init__(self, plant: Stated, stated: Iterable[str]) -> None:
        self._listed: list[Stated] = [dict(mode) for mode in plant.get("modes", ())]
        self._codes = {folded(each["code"]): dict(each) for each in plant.get("mode_codes", ())}
        self._stated = {folded(code): code for code in stated}

    def as_patch(self) -> Stated:
        for mode in self._listed:
            mode["words"] = list({phrase_of(word): word for word in mode["words"]}.values())
        return {"modes": self._listed or None, "mode_codes": list(self._codes.values()) or None}

    def add_words(self, name: str, words: Sequence[str]) -> None:
        """A new mode goes last, so that orders keep the modes that they have."""
        if mode := self._named(name):
            mode["words"] = [*mode["words"], *words]
        else:
            self._listed.append({"name": name, "words": words})

    def change(self, name: str, new_name: str, words: Sequence[str]) -> None:
        """Its codes go with it. Given another mode's name, it is merged into that one."""
        mode, other = self._named(name), self._named(new_name)
        if not (mode or self._codes_of(name)):
            raise _missing(name)
        if new_name != name:
            self._point(name, new_name)
        if mode and other in (None, mode):
            mode.update(name=new_name, words=words)
            return
        if mode:
            self._listed.remove(mode)
        if words:
            self.add_words(new_name, words)

    def move_up(self, name: str) -> None:
        if not (mode := self._named(name)):
            raise _missing(name)
        place = self._listed.index(mode)
        self._listed.insert(max(place - 1, 0), self._listed.pop(place))

    def remove(self, name: str) -> None:
        """Its words are forgotten and its codes dropped, so no order has it any more."""
        if mode := self._named(name):
            self._listed.remove(mode)
        elif not self._codes_of(name):
            raise _missing(name)
        self._point(name, None)

    def restore(self, code: str) -> None:
        """Let a merged or dropped code stand for itself again."""
        if not self._codes.pop(folded(code), None):
            raise NotFoundError(f"The code {code!r} is neither merged nor dropped.")

    def _named(self, name: str) -> Stated | None:
        return next((each for each in self._listed if folded(each["name"]) == folded(name)), None)

    def _codes_of(self, name: str) -> list[str]:
        key, rules = folded(name), self._codes.values()
        merged = [each["code"] for each in rules if folded(each.get("mode") or "") == key]
        is_own = key in self._stated and key not in self._codes
        return [*merged, self._stated[key]] if is_own else merged

    def _point(self, name: str, to: str | None) -> None:
        for code in self._codes_of(name):
            self._codes[folded(code)] = {"code": code, "mode": to}
            if code == to:
                del self._codes[folded(code)]


def _missing(name: str) -> NotFoundError:
    return NotFoundError(f"There is no mode {name!r}; someone may have changed it.")
