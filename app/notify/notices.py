"""What the digest says of the feeds that bring orders in."""

from typing import NamedTuple

from app.workflows.service import Work


class Notice(NamedTuple):
    topic: str
    mark: int
    """The notice is news when this is above the last that its reader was told for the topic."""
    headline: str
    text: str


def notices_now(work: Work) -> list[Notice]:
    return []
