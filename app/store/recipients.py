"""Recipients of the digest."""

from dataclasses import asdict, dataclass, field
from typing import Literal

from sqlalchemy import Connection, delete, insert, select, text, update

from app.domain.locations import is_within
from app.store.tables.digests import recipients

LeastLevel = Literal["watch", "alarm"]


@dataclass(frozen=True, slots=True)
class Recipient:
    """A mailbox, which has an `email`, or a channel, which has a `url`."""

    id: int | None = None
    """None for one that is not stored."""
    name: str | None = None
    email: str | None = None
    url: str | None = field(default=None, repr=False)
    service: str | None = None
    groups: list[str] = field(default_factory=list)
    """Empty for the whole plant."""
    level: LeastLevel = "watch"
    at_once: bool = False
    all_clear: bool = False
    monthly_review: bool = False
    locations: list[str] = field(default_factory=list)
    """Empty for the whole plant. With groups too, an asset must be in one of each."""

    @property
    def destination(self) -> str:
        """The key under which its outbox entries, and what was reported to it, are stored."""
        return self.email.lower() if self.email else f"channel {self.id}"

    @property
    def label(self) -> str:
        """Names it where others can see; never by its URL."""
        return self.email or f"{self.name or self.destination} ({self.service})"

    @property
    def names(self) -> list[str]:
        """It owns the alarms that are assigned to any of these."""
        return [name for name in (self.email, self.name) if name]

    @property
    def part_of_plant(self) -> str:
        """What it is told of, in words."""
        named = (", ".join(each) for each in (self.groups, self.locations) if each)
        return " in ".join(named) or "the whole plant"

    def covers(self, group_id: str | None, location: str | None) -> bool:
        """Whether it is told of an asset in this group and at this location."""
        in_group = not self.groups or group_id in self.groups
        return in_group and any(is_within(location, each) for each in self.locations or [""])

    def owns(self, owner: str | None) -> bool:
        return (owner or "").lower() in map(str.lower, self.names)


@dataclass(frozen=True, slots=True)
class Owner(Recipient):
    """A mailbox that gets no digest of the plant, and is told only of the alarms that it owns."""


def stored_recipients(connection: Connection) -> list[Recipient]:
    found = connection.execute(select(recipients).order_by(recipients.c.id))
    return [Recipient(**row) for row in found.mappings()]


def lock_recipients(connection: Connection) -> None:
    """Make changes take turns, so that no address is added twice. Readers do not wait."""
    connection.execute(text("LOCK TABLE recipients IN EXCLUSIVE MODE"))


def save_recipient(connection: Connection, recipient: Recipient) -> Recipient:
    values = asdict(recipient)
    its_id = values.pop("id")
    statement = update(recipients).filter_by(id=its_id) if its_id else insert(recipients)
    saved = connection.execute(statement.values(values).returning(recipients))
    return Recipient(**saved.mappings().one())


def delete_recipient(connection: Connection, recipient_id: int) -> None:
    connection.execute(delete(recipients).filter_by(id=recipient_id))
