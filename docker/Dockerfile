# From the repository's root:
#
#   docker build -f docker/Dockerfile -t deopt .
#   docker build -f docker/Dockerfile -t deopt-worker --target worker .

# Any Debian 12 image.
ARG BASE=debian:bookworm-slim

FROM ${BASE} AS build
WORKDIR /src
COPY scripts/setup scripts/
RUN scripts/setup && apt-get update -qq \
 && DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends dpkg-dev file
COPY . .
RUN scripts/build && cpack --config build/CPackConfig.cmake && mv build/deopt_*.deb /deopt.deb

FROM ${BASE} AS cec
RUN apt-get update -qq \
 && DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends python3-pip
COPY scripts/get-cec-data /
RUN /get-cec-data /cec

# The package knows which libraries the program needs. The user has a fixed number, so that a
# volume outlives the image.
FROM ${BASE} AS runtime
COPY --from=build /deopt.deb /tmp/
RUN useradd --uid 10001 --user-group --home-dir /var/lib/deopt --shell /usr/sbin/nologin deopt \
 && install -d -o deopt -g deopt -m 700 /var/lib/deopt \
 && apt-get update -qq \
 && DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends \
      /tmp/deopt.deb ca-certificates \
 && rm -rf /tmp/deopt.deb /var/lib/apt/lists/*
ENV DEOPT_DATA=/var/lib/deopt
ENTRYPOINT ["deopt"]

FROM runtime AS worker
RUN apt-get update -qq \
 && DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends ngspice \
 && rm -rf /var/lib/apt/lists/*
USER 10001:10001
CMD ["work", "--help"]

FROM runtime AS server
COPY --from=cec /cec /usr/share/deopt/cec
USER 10001:10001
# The server refuses this address until it is given DEOPT_TOKEN or client certificates.
ENV DEOPT_LISTEN=0.0.0.0:50051
EXPOSE 50051 8080
VOLUME /var/lib/deopt
HEALTHCHECK --interval=10s --timeout=10s --start-period=60s CMD ["deopt", "health"]
CMD ["serve"]
