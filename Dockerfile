# tests/deploy/test_image.py replays these steps. docs/deploying.md lists the settings.
FROM python:3.11-slim-bookworm

# Machine code for "generic" runs on any processor of the image's architecture.
ARG CPU=generic
ENV PATH=/opt/delaydash/venv/bin:$PATH \
    NUMBA_CPU_NAME=$CPU \
    NUMBA_CPU_FEATURES="" \
    NUMBA_CACHE_DIR=/opt/delaydash/compiled \
    DELAYDASH_ADDRESS=0.0.0.0 \
    DELAYDASH_PORT=5006

WORKDIR /opt/delaydash
COPY app/requirements.txt ./
RUN python3 -m venv venv && venv/bin/pip install --no-cache-dir --no-deps --only-binary :all: -r requirements.txt

COPY pyproject.toml README.md source/
COPY app source/app
COPY assets source/assets
COPY delaydash source/delaydash
RUN pip install --no-cache-dir --no-deps --no-build-isolation ./source && pip check && rm -r source \
    && python -c "from delaydash.analysis.warmup import warm_up; warm_up()" && chmod -R a+rX compiled

# Matplotlib needs a folder to write to, and this one is writable in a read-only container too.
ENV MPLCONFIGDIR=/dev/shm/delaydash-matplotlib
USER 10001:10001
EXPOSE 5006
HEALTHCHECK --interval=30s --timeout=10s --start-period=60s \
    CMD ["python", "-c", "import http.client, os; c = http.client.HTTPConnection('127.0.0.1', int(os.environ['DELAYDASH_PORT'])); c.request('GET', '/health'); raise SystemExit(c.getresponse().status != 200)"]
CMD ["delaydash", "serve"]
