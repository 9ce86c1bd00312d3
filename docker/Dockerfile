# From the repository's root: docker build -f docker/Dockerfile -t lsafire .
FROM python:3.12-slim AS build
COPY pyproject.toml README.md LICENSE /source/
COPY alembic /source/alembic
COPY api /source/api
COPY lsafire /source/lsafire
COPY sql /source/sql
RUN python -m venv /opt/lsafire && /opt/lsafire/bin/pip install --no-cache-dir /source

FROM python:3.12-slim
# The wheels of rasterio and pyogrio expect the system's libexpat.
RUN apt-get update \
    && apt-get install -y --no-install-recommends libexpat1 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --create-home lsafire
COPY --from=build /opt/lsafire /opt/lsafire
ENV PATH=/opt/lsafire/bin:$PATH PYTHONUNBUFFERED=1
USER 10001
WORKDIR /home/lsafire
EXPOSE 5000
ENTRYPOINT ["lsafire"]
CMD ["serve", "--host", "0.0.0.0"]
