# ZTF's public stream, from a cluster that carries its nightly topics.
#   LOOPWATCH_SOURCE_KAFKA_BROKERS=HOST:PORT LOOPWATCH_SOURCE_GROUP_ID=YOUR_NAME-loopwatch \
#     loopwatch run -c ztf.yaml --brokers OURS:9092
# On a shared cluster, readers with the same group split the alerts between them, so choose a name
# that nobody else uses. Leave both variables out if the topics are on your own cluster.
source:
  topics: [ztf_%Y%m%d_programid1]
  # ZTF keeps about a week.
  past_nights: 7
format:
  survey: ztf
stream:
  prefix: loopwatch-ztf
