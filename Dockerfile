FROM python:3.13-slim AS build
WORKDIR /source
COPY requirements.txt ./
RUN python -m venv /opt/eipwatch \
    && /opt/eipwatch/bin/pip install --no-cache-dir --require-hashes --requirement requirements.txt
COPY pyproject.toml README.md ./
COPY migrations migrations
COPY app app
RUN /opt/eipwatch/bin/pip install --no-cache-dir --no-deps .

FROM python:3.13-slim
RUN useradd --uid 10001 --user-group --no-log-init --home-dir /data --no-create-home eipwatch \
    && install --directory --owner eipwatch --group eipwatch /data
COPY --from=build /opt/eipwatch /opt/eipwatch
ENV PATH=/opt/eipwatch/bin:$PATH \
    EIPWATCH_DATA_DIR=/data \
    EIPWATCH_HOST=0.0.0.0 \
    EIPWATCH_PORT=8000
USER 10001:10001
WORKDIR /data
VOLUME /data
EXPOSE 8000
# http.client, because urllib would send the probe to the plant's HTTP_PROXY.
HEALTHCHECK --interval=30s --timeout=10s --start-period=2m CMD ["python", "-c", "import http.client, os, sys; probe = http.client.HTTPConnection('127.0.0.1', int(os.environ['EIPWATCH_PORT'])); probe.request('GET', '/readyz'); sys.exit(probe.getresponse().status != 200)"]
ENTRYPOINT ["eipwatch"]
CMD ["serve", "--no-first-token"]
