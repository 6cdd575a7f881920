# A server, and ngspice workers that tune the filter in examples/filter:
#
#   export DEOPT_TOKEN=$(openssl rand -hex 32)
#   docker compose -f docker/compose.yaml up --build --scale worker=4
#
# The dashboard is at http://localhost:8080; the password is the token.

name: deopt

x-token: &token ${DEOPT_TOKEN:?set it to a secret such as the output of openssl rand -hex 32}

x-client: &client
  build:
    context: ..
    dockerfile: docker/Dockerfile
    target: worker
  environment:
    DEOPT_SERVER: server:50051
    DEOPT_TOKEN: *token
  volumes:
    - ../examples/filter:/model:ro
  working_dir: /model

services:
  server:
    build:
      context: ..
      dockerfile: docker/Dockerfile
      target: server
    environment:
      DEOPT_HTTP: 0.0.0.0:8080
      DEOPT_SERVER: 127.0.0.1:50051 # For `docker compose exec server deopt list`.
      DEOPT_TOKEN: *token
    # Without TLS the token can be read on the way, so only this machine is let in.
    ports:
      - 127.0.0.1:50051:50051
      - 127.0.0.1:8080:8080
    volumes:
      - data:/var/lib/deopt
    restart: unless-stopped

  # Creating the same session again changes nothing, so a second `up` continues the run.
  session:
    <<: *client
    command: [create, filter.toml, --session, filter]
    depends_on:
      server:
        condition: service_healthy

  worker:
    <<: *client
    command: [work, filter, filter.toml]
    init: true # Reaps what a killed simulator leaves behind.
    depends_on:
      session:
        condition: service_completed_successfully

volumes:
  data:
