# Any Debian-like image with Python 3.11 or later and its venv module will do.
ARG BASE=python:3.13-slim

FROM ${BASE} AS build
WORKDIR /src
COPY docker/requirements.txt docker/build-requirements.txt ./
RUN python3 -m venv /opt/build && python3 -m venv --without-pip /opt/peakshave \
    && /opt/build/bin/pip install --no-cache-dir --require-hashes -r build-requirements.txt \
    && /opt/build/bin/pip --python /opt/peakshave/bin/python install --no-cache-dir \
        --require-hashes --only-binary :all: -r requirements.txt
COPY pyproject.toml README.md ./
COPY migrations migrations
COPY service service
# Of plotly only the JavaScript is used.
RUN /opt/build/bin/hatchling build --target wheel \
    && /opt/build/bin/pip --python /opt/peakshave/bin/python install --no-cache-dir \
        --no-index --no-deps dist/*.whl \
    && rm -rf /opt/peakshave/lib/*/site-packages/plotly/graph_objs /opt/peakshave/share

FROM ${BASE}
COPY --from=build /opt/peakshave /opt/peakshave
RUN install -d -o 10001 -g 10001 /data
USER 10001:10001
WORKDIR /data
VOLUME /data
ENV PATH=/opt/peakshave/bin:$PATH \
    PEAKSHAVE_HOST=0.0.0.0 \
    PEAKSHAVE_PORT=8000 \
    PEAKSHAVE_DATABASE=sqlite:////data/peakshave.db
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=6s --start-period=10s \
    CMD ["python", "-c", "import http.client as h, os, sys; c = h.HTTPConnection('127.0.0.1', int(os.environ['PEAKSHAVE_PORT']), timeout=5); c.request('GET', '/readyz'); sys.exit(c.getresponse().status != 200)"]
ENTRYPOINT ["peakshave"]
CMD ["serve"]
