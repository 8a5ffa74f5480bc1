"""The error for a message that did not go out."""

from app.errors import EipwatchError


class SendError(EipwatchError):
    """A message was not accepted. Its text holds no secret."""

    def __init__(self, cause: str, *, in_doubt: bool = False, server_down: bool = False) -> None:
        super().__init__(cause)
        self.in_doubt = in_doubt
        """It may have arrived all the same."""
        self.server_down = server_down
        """Mail to anyone else would fail in the same way."""
