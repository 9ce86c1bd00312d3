# docs/guides/operations.md says how to run this.
name: lsafire

x-lsafire: &lsafire
  build:
    context: ..
    dockerfile: docker/Dockerfile
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-owner: &owner
  LSAFIRE_DATABASE_URL: postgresql://postgres@database/lsafire
  PGPASSWORD: ${LSAFIRE_OWNER_PASSWORD:?choose a password for the database's owner}

x-migrated: &migrated
  migration:
    condition: service_completed_successfully

services:
  database:
    image: postgis/postgis:17-3.5
    command: [postgres, -c, shared_buffers=1GB, -c, work_mem=32MB, -c, max_locks_per_transaction=512]
    environment:
      POSTGRES_PASSWORD: ${LSAFIRE_OWNER_PASSWORD:?choose a password for the database's owner}
      LSAFIRE_READER_PASSWORD: ${LSAFIRE_READER_PASSWORD:?choose a password for the service's read-only role}
    volumes:
      - database:/var/lib/postgresql/data
      - ./reader.sql:/docker-entrypoint-initdb.d/20_reader.sql:ro
      - ./database.sql:/docker-entrypoint-initdb.d/30_database.sql:ro
    shm_size: 1gb
    healthcheck:
      # Over TCP, on which the image's first, temporary server does not listen.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=postgres]
      interval: 5s
      retries: 30
    restart: unless-stopped

  migration:
    <<: *lsafire
    command: [db, upgrade]
    environment: *owner
    depends_on:
      database:
        condition: service_healthy

  api:
    <<: *lsafire
    command: [serve, --host, 0.0.0.0]
    environment:
      LSAFIRE_DATABASE_URL: postgresql://lsafire_reader@database/lsafire
      PGPASSWORD: ${LSAFIRE_READER_PASSWORD:?choose a password for the service's read-only role}
    ports: ["${LSAFIRE_LISTEN:-127.0.0.1:5000}:5000"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:5000/health')"]
      start_period: 30s
    depends_on: *migrated
    restart: unless-stopped

  live:
    <<: *lsafire
    command: [live, --no-serve, --json, "--bbox=${LSAFIRE_BBOX:-}"]
    environment:
      <<: *owner
      # The accounts are passed on from your environment, if they are set there.
      LSASAF_USERNAME:
      LSASAF_PASSWORD:
      EUMETSAT_CONSUMER_KEY:
      EUMETSAT_CONSUMER_SECRET:
      FIRMS_MAP_KEY:
    stop_grace_period: 2m
    depends_on: *migrated
    restart: unless-stopped

  # Idle, unless LSAFIRE_INCOMING names the folder that a station's files arrive in.
  watcher:
    <<: *lsafire
    command: [watch, /incoming, --json]
    environment: *owner
    volumes:
      - ${LSAFIRE_INCOMING:-incoming}:/incoming:ro
    stop_grace_period: 2m
    depends_on: *migrated
    restart: unless-stopped

volumes:
  database:
  incoming:
