# See docs/deployment.md. Settings go into a file .env beside this one; see .env.example.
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
    # Every variable in it is passed on, HTTPS_PROXY and the like included.
    env_file:
      - path: .env
        required: false
    environment:
      EIPWATCH_DATABASE_URL: postgresql://eipwatch@/eipwatch?host=/var/run/postgresql
      # The port mapping and the volume depend on these, so .env cannot change them.
      EIPWATCH_HOST: 0.0.0.0
      EIPWATCH_PORT: "8000"
      EIPWATCH_DATA_DIR: /data
    volumes:
      - data:/data
      - socket:/var/run/postgresql
      # For a private authority: EIPWATCH_CA_FILE=/certs/plant-ca.pem
      - ./certs:/certs:ro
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
