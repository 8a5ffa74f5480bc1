"""The mail that carries a sign-in link."""

import logging

from app.errors import EipwatchError
from app.notify.channels.mail import send_private_mail
from app.workflows.admin.people import LINK_MINUTES, create_link
from app.workflows.service import Service

log = logging.getLogger(__name__)
_TEXT = """Open this link to sign in to eipwatch:

{link}

It works once, within {minutes} minutes. Do not pass it on: it signs in as you.
If you did not ask for it, you can ignore this mail.
"""


def mail_sign_in_link(service: Service, email: str, path: str) -> None:
    """Mail a link if the address is listed. Only the log tells the outcome, never the asker."""
    try:
        if secret := service.run(lambda transaction: create_link(transaction, email, path)):
            # Never from the request's Host header, which the asker chooses.
            link = f"{service.settings.base_url}/signin/link?key={secret}"
            text = _TEXT.format(link=link, minutes=LINK_MINUTES)
            send_private_mail(service.settings, email, "Sign in to eipwatch", text, service.clock())
        outcome = "sent" if secret else "not sent: the address is not listed"
        log.info("sign-in link %s", outcome, extra={"fields": {"to": email}})
    except EipwatchError as error:
        log.error("sign-in link not sent: %s", error, extra={"fields": {"to": email}})
