# LIFEGOF_API_KEYS=your-key docker compose up --scale worker=4

x-lifegof: &lifegof
  build: .
  init: true
  restart: unless-stopped
  depends_on:
    redis:
      condition: service_healthy

services:
  redis:
    image: redis:7.4-alpine
    command: [redis-server, --appendonly, "yes", --appendfsync, always, --maxmemory-policy, noeviction]
    restart: unless-stopped
    volumes:
      - jobs:/data
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s

  api:
    <<: *lifegof
    command: [lifegof, api, --host, 0.0.0.0]
    environment:
      LIFEGOF_REDIS_URL: redis://redis:6379/0
      LIFEGOF_API_KEYS: ${LIFEGOF_API_KEYS:?set LIFEGOF_API_KEYS to one or more secret keys}
    ports:
      - "8000:8000"
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/healthz')"]
      interval: 10s
      start_period: 20s

  worker:
    <<: *lifegof
    command: [lifegof, worker]
    environment:
      LIFEGOF_REDIS_URL: redis://redis:6379/0
    healthcheck:
      test: [CMD, lifegof, ping]
      interval: 30s
      start_period: 20s

volumes:
  jobs:
