import ssl
from datetime import UTC, datetime, timedelta
from http.client import HTTPSConnection

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from app.environment import Settings
from app.network import tls_context
from tests.notify.servers import web_server

KEY = ec.generate_private_key(ec.SECP256R1())
PEM, DER = serialization.Encoding.PEM, serialization.Encoding.DER


def certificate(name, extension):
    """With one extension and no key usage, as `openssl req` and `openssl x509` make them."""
    subject, issuer = (x509.Name.from_rfc4514_string(f"CN={n}") for n in (name, "Plant CA"))
    now = datetime.now(UTC)
    dates = (now - timedelta(days=1), now + timedelta(days=1))
    builder = x509.CertificateBuilder(issuer, subject, KEY.public_key(), 1, *dates)
    return builder.add_extension(extension, critical=True).sign(KEY, hashes.SHA256())


@pytest.fixture
def python_3_13(monkeypatch):
    """Makes the default context as strict as it is from Python 3.13 on."""
    usual = ssl.create_default_context

    def strict():
        context = usual()
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", strict)


@pytest.mark.parametrize(("variable", "encoding"), [("smtp_ca_file", PEM), ("ca_file", DER)])
def test_a_plain_private_authority_is_trusted(tmp_path, python_3_13, variable, encoding):
    authority = certificate("Plant CA", x509.BasicConstraints(ca=True, path_length=None))
    own = certificate("localhost", x509.SubjectAlternativeName([x509.DNSName("localhost")]))
    key = KEY.private_bytes(PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    (tmp_path / "ca").write_bytes(authority.public_bytes(encoding))
    (tmp_path / "server").write_bytes(own.public_bytes(PEM) + key)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(tmp_path / "server")
    with web_server(tls) as server:

        def status(settings):
            client = HTTPSConnection("localhost", server.server_port, context=tls_context(settings))
            client.request("POST", "/", b"")
            return client.getresponse().status

        assert status(Settings(**{variable: tmp_path / "ca"})) == 200
        with pytest.raises(ssl.SSLCertVerificationError):
            status(Settings())
