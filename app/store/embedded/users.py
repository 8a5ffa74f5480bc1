"""Which processes use a data folder. The system frees a dead process's lock, so none is stale."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from app.errors import SetupError
from app.store.embedded.programs import give_to_owner_of, make_folder


class Users:
    """Join, leave and ask about others only while `taking_turns`."""

    def __init__(self, data_dir: Path) -> None:
        self._data_dir = data_dir
        self._folder = data_dir / "users"
        self._turn = FileLock(data_dir / "postgres.lock", mode=0o600)
        self._container = _container()
        self._own_file = self._folder / f"{self._container}-{secrets.token_hex(8)}.lock"
        self._presence = FileLock(self._own_file, mode=0o600, thread_local=False)

    @contextmanager
    def taking_turns(self) -> Iterator[None]:
        make_folder(self._folder)
        with self._turn:
            give_to_owner_of(self._data_dir, Path(self._turn.lock_file))
            yield

    def join(self) -> None:
        # We could not see that container's server, and a second one would ruin the files.
        if any(not path.name.startswith(f"{self._container}-") for path in self.others()):
            raise SetupError(
                f"The data folder {self._data_dir} is in use by another container; "
                "run this command inside that one."
            )
        self._presence.acquire()
        give_to_owner_of(self._data_dir, self._folder)
        give_to_owner_of(self._data_dir, self._own_file)

    def leave(self) -> None:
        self._presence.release()
        self._own_file.unlink(missing_ok=True)

    def others(self) -> list[Path]:
        """The lock files of the other living users. Those of the dead are cleared away."""
        living = []
        for path in set(self._folder.glob("*.lock")) - {self._own_file}:
            try:
                with FileLock(path, timeout=0):
                    pass
            except Timeout:
                living.append(path)
            else:
                path.unlink(missing_ok=True)
        return living


def _container() -> int:
    """Names the set of processes that we can see, on a system that has more than one."""
    try:
        return Path("/proc/self/ns/pid").stat().st_ino
    except OSError:
        return 0
