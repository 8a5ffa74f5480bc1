"""`eipwatch digest`."""

from collections.abc import Sequence
from typing import Annotated

import typer

from app.cli.shared.common import AsJson, err, opened_service, print_json
from app.domain.addresses import parse_address
from app.errors import InputError, NotFoundError, SetupError
from app.notify.channels.mail import outbox_folder
from app.notify.channels.mail_settings import check_mail_settings
from app.notify.recipients import NO_RECIPIENTS, all_recipients, find_recipient
from app.notify.send import SendResult, deliver, preview, send_test
from app.store.recipients import Recipient
from app.workflows.service import Service

commands = typer.Typer()
_SAID = {
    "sent": "sent “{0.subject}”",
    "filed": "wrote “{0.subject}” to a file; no mail was sent",
    "failed": "FAILED. {0.error}",
    "nothing_new": "nothing new, so nothing was sent",
    "busy": "another process is sending to this recipient now",
}


@commands.command()
def digest(
    send: Annotated[bool, typer.Option("--send", help="Send what is unsent, now.")] = False,
    test: Annotated[
        bool, typer.Option("--test", help="Send a test, and name the cause if it fails.")
    ] = False,
    to: Annotated[
        str | None,
        typer.Option(help="One recipient, by address, id or name. A test may go to any address."),
    ] = None,
    html: Annotated[bool, typer.Option("--html", help="Print the preview as HTML.")] = False,
    as_json: AsJson = False,
) -> None:
    """Preview the digest, which changes nothing; or send it, or a test."""
    if send + test + html > 1:
        raise InputError("Give only one of --send, --test and --html.")
    with opened_service() as service:
        check_mail_settings(service.settings)
        recipients = _chosen(service, to, any_address=test)
        if not (send or test):
            return _preview(service, recipients, html, as_json)
        if not recipients:
            raise SetupError(NO_RECIPIENTS)
        if test:
            made = [send_test(service, recipient) for recipient in recipients]
        else:
            made = deliver(service, recipients, "send_now")
    to_files = {each.label for each in recipients if each.email and not service.settings.smtp_url}
    if to_files:
        _note(f"EIPWATCH_SMTP_URL is not set: mail is written to {outbox_folder(service.settings)}")
    return _report(made, to_files, as_json)


def _chosen(service: Service, wanted: str | None, *, any_address: bool) -> list[Recipient]:
    with service.reading() as transaction:
        if wanted is None:
            return all_recipients(transaction, service.settings)
        try:
            return [find_recipient(transaction, service.settings, wanted)]
        except NotFoundError:
            if not (any_address and "@" in wanted):
                raise
    return [Recipient(email=parse_address(wanted).addr_spec)]


def _preview(service: Service, recipients: Sequence[Recipient], html: bool, as_json: bool) -> None:
    recipient = recipients[0] if recipients else Recipient()
    content, has_news = preview(service, recipient)
    if as_json:
        label = recipient.label if recipients else None
        return print_json({"recipient": label, "has_news": has_news, **content._asdict()})
    if html and not content.html:
        raise InputError("A channel gets only text; leave out --html.")
    typer.echo(content.html if html else f"Subject: {content.subject}\n\n{content.text}")
    if not recipients:
        return _note(NO_RECIPIENTS)
    sending = "--send would send it" if has_news else "nothing is new, so --send would send nothing"
    others = " Choose another recipient with --to." if len(recipients) > 1 else ""
    return _note(f"This is a preview for {recipient.label}; {sending}.{others}")


def _report(made: Sequence[SendResult], to_files: set[str], as_json: bool) -> None:
    outcomes = [result.outcome for result in made]
    if as_json:
        counts = {"sent": outcomes.count("sent"), "failed": outcomes.count("failed")}
        print_json(counts | {"deliveries": [result._asdict() for result in made]})
    else:
        for result in made:
            is_filed = result.outcome == "sent" and result.recipient in to_files
            said = _SAID["filed" if is_filed else result.outcome]
            typer.echo(f"{result.recipient}: {said.format(result)}")
    if "failed" in outcomes:
        raise typer.Exit(1)


def _note(text: str) -> None:
    err.print(text, soft_wrap=True)
