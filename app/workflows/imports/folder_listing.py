"""The files in the watched folder, and what keeps any part of it from being read."""

from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from app.intake.files.formats.document import printable

IMPORTED = "imported"
"""The subfolder that files are moved to, beside where they were dropped."""
_UNFINISHED = (".tmp", ".temp", ".part", ".partial", ".filepart", ".crdownload", ".lock")
_NO_EXPORTS = ("desktop.ini", "thumbs.db")
# What Linux, Windows and storage boxes keep at the top of a disk or a share.
_SYSTEM_FOLDERS = (
    *("lost+found", "system volume information", "recycler", "dfsrprivate"),
    *("#recycle", "#snapshot", "@eadir", "@recycle"),
)
_NOT_MOUNTED = (
    f"It is empty, and even its folder “{IMPORTED}” has gone, so its share may not be mounted. "
    "If it is new or was emptied on purpose, this ends with the next file."
)


class Listing(NamedTuple):
    files: list[Path]
    faults: dict[str, str]
    """Why a subfolder cannot be read, by its name. "" stands for the folder itself."""


def list_folder(folder: Path, used: Collection[str]) -> Listing:
    """`used` names the subfolders that files have lately come from, with "" for the folder."""
    listing = Listing([], {})

    def walk(path: Path, place: str, was_used: bool) -> None:
        try:
            entries = list(path.iterdir())
            # Where a share is not mounted, Linux shows the empty folder that lies under it.
            if was_used and not entries:
                listing.faults[place] = _NOT_MOUNTED
            for entry in filter(_may_be_ours, entries):
                if entry.is_file():
                    listing.files.append(entry)
                elif not place and entry.name != IMPORTED and entry.is_dir():
                    walk(entry, printable(entry.name), entry.name in used)
        except OSError as error:
            listing.faults[place] = _reason(error)

    walk(folder, "", bool(used))
    return listing


def _may_be_ours(path: Path) -> bool:
    """Not a link, which could lead out of the folder, nor another program's own."""
    name = path.name.lower()
    is_foreign = name.startswith((".", "~", "$")) or name.endswith((*_UNFINISHED, *_NO_EXPORTS))
    return not is_foreign and name not in _SYSTEM_FOLDERS and not path.is_symlink()


def _reason(error: OSError) -> str:
    if isinstance(error, PermissionError):
        advice = "Let the account that runs eipwatch read and change it."
    else:
        advice = "Check that its share is connected, and that EIPWATCH_IMPORT_DIR names it."
    return f"It cannot be read: {error.strerror}. {advice}"
