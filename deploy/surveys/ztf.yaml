# ZTF's public stream, from a cluster that carries its nightly topics.
#   LOOPWATCH_SOURCE_KAFKA_BROKERS=HOST:PORT loopwatch run -c ztf.yaml --brokers OURS:9092
# Leave the variable out if the topics are on your own cluster.
source:
  topics: [ztf_%Y%m%d_programid1]
  # ZTF keeps about a week.
  past_nights: 7
format:
  survey: ztf
stream:
  prefix: loopwatch-ztf
