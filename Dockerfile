FROM python:3.11-slim-trixie AS build
RUN python -m venv /opt/wsdb
WORKDIR /source
COPY requirements/run.txt requirements/
RUN /opt/wsdb/bin/pip install --no-cache-dir --require-hashes -r requirements/run.txt
COPY pyproject.toml README.md LICENSE THIRD_PARTY_NOTICES.md ./
COPY libs libs
COPY services services
RUN /opt/wsdb/bin/pip install --no-cache-dir --no-deps .

FROM python:3.11-slim-trixie
# The rasterio wheel needs it. Debian keeps only its newest version, so a pin would soon break.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install -y --no-install-recommends libexpat1 \
    && rm -rf /var/lib/apt/lists/* \
    && install -d -o 10001 -g 10001 /data /terrain
COPY --from=build /opt/wsdb /opt/wsdb
ENV PATH=/opt/wsdb/bin:$PATH \
    HOME=/tmp \
    NUMBA_CACHE_DIR=/tmp/numba \
    WSDB_DATA_DIR=/data
USER 10001:10001
WORKDIR /data
EXPOSE 8000
ENTRYPOINT ["wsdb"]
CMD ["serve", "--host", "0.0.0.0", "--port", "8000"]
