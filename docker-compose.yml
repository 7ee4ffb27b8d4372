# docker compose up
# STATIONS=7 SCENARIO=examples/seven-cells.toml docker compose up
# docs/how-to/containers.md has every variable.

x-node: &node
  build:
    context: .
    args:
      BASE_IMAGE: ${BASE_IMAGE:-python:3.12-slim}
  pull_policy: build
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  networks: [emulation]
  # Some engines pass the name of a node that is down on to an outside resolver.
  dns: [127.0.0.1]
  volumes: ["plugins:/plugins:ro", "keys:/keys:ro"]
  # In a project's first run, the channel server has yet to make the keys.
  entrypoint:
    - sh
    - -c
    - for _ in $$(seq 600); do [ -d /keys/ready ] && break; sleep 0.1; done; exec "$$@"
    - sh

services:
  channel_server:
    <<: *node
    entrypoint: [python, -m, container]
    command: ["--listen=tcp://0.0.0.0:5750", --keys=/keys/ready/channel_server]
    environment:
      PYTHONPATH: /opt/source
      SCENARIO: ${SCENARIO:-}
      STATIONS: ${STATIONS:-2}
      PLUGIN: ${PLUGIN:-}
      ARGS: ${ARGS:-}
      INPUTS: ${INPUTS:-}
    # Compose cannot say who ran it. So this one starts as root, and becomes the owner of the
    # project before it reads the scenario or listens. It handles signals itself, because an init
    # process would stay root.
    user: "0:0"
    cap_add: [CHOWN, DAC_OVERRIDE, FOWNER, SETGID, SETUID]
    init: false
    # Under SELinux it could not read the host's folders. Relabelling them would outlast the run.
    security_opt: ["no-new-privileges:true", "label:disable"]
    working_dir: /project
    volumes:
      - .:/project:ro
      - ./results:/project/results
      - ${INPUTS:-./container}:/inputs:ro
      - plugins:/plugins
      - keys:/keys

  central:
    <<: *node
    command:
      - python
      - -m
      - central
      - --listen=tcp://0.0.0.0:5751
      - --keys=/keys/ready/central
      - --channel-server=tcp://channel_server:5750
      - --plugin=${PLUGIN:-}

  bs_node:
    <<: *node
    command:
      - python
      - -m
      - bs_node
      - --keys=/keys/ready/station
      - --channel-server=tcp://channel_server:5750
      - --central=tcp://central:5751
      - --plugin=${PLUGIN:-}
    deploy:
      replicas: ${STATIONS:-2}

networks:
  emulation:
    internal: true

volumes:
  plugins:
  keys:
