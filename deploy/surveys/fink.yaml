# A Fink livestream of ZTF or Rubin alerts. Each message's key is its schema. Put in the address,
# the user name, the group and the topic that Fink gave you.
#   LOOPWATCH_SOURCE_KAFKA_PASSWORD=... loopwatch run -c fink.yaml --brokers OURS:9092
# With no password, take out sasl_mechanism and username.
source:
  topics: [fink_FILTER_ztf]
  group_id: GROUP
  kafka:
    brokers: FINK_BROKER:9093
    sasl_mechanism: SCRAM-SHA-512
    username: USER
format:
  encoding: avro_datum
stream:
  prefix: loopwatch-fink
