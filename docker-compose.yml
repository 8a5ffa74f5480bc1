# See docs/deployment.md. Settings go into a file .env beside this one.
x-logging: &logging
  driver: json-file
  options:
    max-size: 10m
    max-file: "5"

services:
  eipwatch:
    build: .
    init: true
    restart: unless-stopped
    stop_grace_period: 45s
    depends_on:
      postgres:
        condition: service_healthy
    ports:
      - "${LISTEN:-127.0.0.1:8000}:8000"
    environment:
      EIPWATCH_DATABASE_URL: postgresql://eipwatch@/eipwatch?host=/var/run/postgresql
      # Those without a value are passed on from .env.
      EIPWATCH_TIMEZONE:
      EIPWATCH_PUBLIC_URL:
      EIPWATCH_ADMIN_TOKEN:
      EIPWATCH_TRUSTED_PROXIES:
      EIPWATCH_IDENTITY_HEADER:
      EIPWATCH_IDENTITY_ROLE:
      EIPWATCH_IDENTITY_ENGINEERS:
      EIPWATCH_IDENTITY_ADMINS:
      EIPWATCH_SMTP_URL:
      EIPWATCH_SMTP_CA_FILE:
      EIPWATCH_SMTP_OAUTH_TOKEN_URL:
      EIPWATCH_SMTP_OAUTH_CLIENT_ID:
      EIPWATCH_SMTP_OAUTH_CLIENT_SECRET:
      EIPWATCH_SMTP_OAUTH_SCOPE:
      EIPWATCH_DIGEST_TO:
      EIPWATCH_DIGEST_FROM:
      EIPWATCH_DIGEST_AT:
      EIPWATCH_LOG_LEVEL:
      EIPWATCH_LOG_FORMAT:
    volumes:
      - data:/data
      - socket:/var/run/postgresql
    security_opt:
      - no-new-privileges:true
    logging: *logging

  # It has no network, and so needs no password: the one way in is the socket that the two share.
  postgres:
    image: postgres:18
    restart: unless-stopped
    stop_grace_period: 1m
    network_mode: none
    shm_size: 256m
    environment:
      POSTGRES_USER: eipwatch
      POSTGRES_HOST_AUTH_METHOD: trust
    volumes:
      - database:/var/lib/postgresql
      - socket:/var/run/postgresql
    healthcheck:
      # Over TCP, since the server that sets up a new volume already answers on the socket.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, eipwatch]
      interval: 5s
      retries: 24
    logging: *logging

  # Catches mail for a trial: set EIPWATCH_SMTP_URL=smtp://mail:1025, and read it on port 8025.
  mail:
    image: axllent/mailpit:v1.31.3
    profiles: [mail]
    ports:
      - "127.0.0.1:8025:8025"

volumes:
  data:
  database:
  socket:
