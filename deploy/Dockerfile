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
    && rm -rf /var/lib/apt/lists/*
COPY --from=build /source/target/release/loopwatch /usr/local/bin/
# It writes no file: all its state is in Kafka.
USER 65532:65532
ENV LOOPWATCH_HTTP_LISTEN=0.0.0.0:9464 LOOPWATCH_LOG_FORMAT=json
EXPOSE 9464
ENTRYPOINT ["loopwatch"]
CMD ["run"]
