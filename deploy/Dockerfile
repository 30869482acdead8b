# From the repository's root: docker build -f deploy/Dockerfile -t loopwatch .
FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
# The system's OpenSSL gets its fixes with the base image.
ENV OPENSSL_NO_VENDOR=1
RUN cargo build --release --locked

FROM debian:bookworm-slim
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends ca-certificates libssl3 zlib1g \
    && rm -rf /var/lib/apt/lists/* \
    && install -d -o 65532 -g 65532 /var/lib/loopwatch
COPY --from=build /source/target/release/loopwatch /usr/local/bin/
# It writes only here. If the volume is lost, it is rebuilt from Kafka.
VOLUME /var/lib/loopwatch
USER 65532:65532
ENV LOOPWATCH_HTTP_LISTEN=0.0.0.0:9464 LOOPWATCH_LOG_FORMAT=json
EXPOSE 9464
ENTRYPOINT ["loopwatch"]
CMD ["run", "--state-dir", "/var/lib/loopwatch"]
