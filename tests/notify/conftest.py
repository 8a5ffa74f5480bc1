import pytest
import trustme

from app.notify import send
from app.notify.recipients import all_recipients
from tests.notify.servers import MailServer


@pytest.fixture
def mail():
    server = MailServer()
    server.start()
    yield server
    server.stop()


@pytest.fixture
def settings(settings, mail):
    settings.smtp_url = mail.url()
    settings.digest_to = ["ann@plant.test"]
    settings.digest_from = "eipwatch@plant.test"
    settings.public_url = "https://eip.plant.test/watch"
    return settings


@pytest.fixture(scope="session")
def authority():
    return trustme.CA()


@pytest.fixture
def ca_file(authority, tmp_path):
    authority.cert_pem.write_to_path(path := tmp_path / "ca.pem")
    return path


@pytest.fixture
def tick(service, clock, mail):
    """Move the clock, run one round of the courier, and return the mail that arrived."""

    def run(**time):
        clock.advance(**time)
        with service.reading() as transaction:
            recipients = all_recipients(transaction, service.settings)
        send.deliver(service, recipients, "when_due")
        return mail.take()

    return run
