# Rubin's stream, for approved brokers. Put in your broker's address and your user name.
#   LOOPWATCH_SOURCE_KAFKA_PASSWORD=... loopwatch run -c rubin.yaml --brokers OURS:9092
source:
  topics: [lsst-alerts-v11]
  # It must begin with the user name.
  group_id: USER-loopwatch
  kafka:
    brokers: RUBIN_BROKER:9094
    sasl_mechanism: SCRAM-SHA-512
    username: USER
format:
  encoding: confluent
  survey: rubin
  schemas:
    registry_url: https://rubin-alert-schemas.slac.stanford.edu/schema-registry
stream:
  prefix: loopwatch-rubin
  # This bounds the instances that can score, and a later change needs an export and an import.
  partitions: 48
