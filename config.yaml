# Every setting of Loopwatch, at its default. Copy what you want to change into a file of your own,
# and give it with --config. An unknown key is an error.
#
# A variable wins over the file, and a flag over both. These three say the same:
#   window: {max_bands: 8}      LOOPWATCH_WINDOW_MAX_BANDS=8      --set window.max_bands=8

# What is kept of each object's light curve.
window:
  # The most observations, up to 40000. The oldest leave first.
  max_observations: 20000
  # The longest stretch of time.
  max_span_days: 4000
  # The most bands, where each field and unit of a band counts as one.
  max_bands: 32
  # Two times in one band that are no further apart are the same epoch: the first value stays.
  same_epoch_seconds: 0.1
# What to look for, and how sure to be. docs/method.md explains.
analysis:
  # The share of non-periodic objects that may ever raise an alert.
  false_alert_share: 0.001
  # The range of periods. The shortest, here an hour, sets the cost of a search.
  min_period_days: 0.041666666666666664
  max_period_days: 1500
  # Whether to distrust the periods of the day, the lunar month and the year, which an observatory
  # on the ground stamps on its data. Turn it off for a spacecraft, or for what is not astronomy.
  ground_based: true
# Our Kafka cluster, which holds Loopwatch's topics and state. docs/operations.md has examples.
kafka:
  # HOST:PORT, or several with commas between (--brokers).
  brokers: null
  # Whether to encrypt.
  tls: false
  # The authorities to trust, in PEM. null: the system's.
  tls_ca_file: null
  # Our certificate and its key, in PEM, if the brokers ask for one.
  tls_certificate_file: null
  tls_key_file: null
  # SCRAM-SHA-512, SCRAM-SHA-256 or PLAIN. null: no login.
  sasl_mechanism: null
  username: null
  # Give it in LOOPWATCH_KAFKA_PASSWORD or in password_file, not here. It is never printed.
  password: null
  password_file: null
  # Passed to librdkafka, such as {session.timeout.ms: 30000}. Values are never printed.
  # Those that the delivery guarantees rest on are refused.
  properties: {}
  # The same, with each value in a file, such as {ssl.key.password: /run/secrets/key}.
  property_files: {}
# Where the survey's messages come from.
source:
  # The input topics (--input-topic), which need not exist yet. In a name, %Y, %m and %d stand for
  # the night (UTC): ztf_%Y%m%d_programid1 follows ZTF's nightly topics.
  topics: []
  # More topics, with archival data: it moves an object's status but raises no alert.
  muted_topics: []
  # How many nights before today's are followed, for a name with a date.
  past_nights: 7
  # The consumer group that reads them. null: PREFIX.ingest.
  group_id: null
  # The survey's cluster, if it is not ours. Loopwatch only reads there. Keys as under `kafka`.
  kafka:
    brokers: null
    tls: false
    tls_ca_file: null
    tls_certificate_file: null
    tls_key_file: null
    sasl_mechanism: null
    username: null
    # Give it in LOOPWATCH_SOURCE_KAFKA_PASSWORD or in password_file.
    password: null
    password_file: null
    properties: {}
    property_files: {}
# Loopwatch's own topics, and how it works on them.
stream:
  # Begins the names of the topics and groups (--prefix). Instances with one prefix share the work.
  prefix: loopwatch
  # The stages that this instance runs (--stage).
  stages: [ingest, score]
  # The partitions of the state, and so the most instances that can score.
  # null: as the topics have, and 6 for new ones. `loopwatch state` moves to another number.
  partitions: null
  # The replicas of new topics. null: 3, or as many as there are brokers.
  replication_factor: null
  # Differs between instances and stays across restarts. null: the host's name and the HTTP address.
  instance_id: null
  # The threads that decode and analyse. null: one for each core.
  threads: null
  # The least time between two commits of a stage. Shorter means less delay and more processor time.
  commit_interval_ms: 250
  # An object that gains no observation for so long, by the clock, is forgotten.
  expire_after_days: 1100
  # The most objects kept by all instances together; those idle for longest go first. null: no limit.
  max_objects: null
# What is written to standard error.
log:
  # error, warn, info, debug or trace (--log-level).
  level: info
  # text, or json for one object a line (--log-format).
  format: text
