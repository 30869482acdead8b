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
  # A period whose loop on the phase lattice scores lower than this needs fifty times the evidence.
  min_loop_score: 0.1
  # These turn off a part of the method, to see what it adds.
  use_loop_score: true
  red_noise: true
  phase_lattice_alerts: true
  time_lattice_alerts: true
# How messages and files are read. docs/inputs.md explains.
format:
  # Of a message: auto, json, avro (a container), confluent or avro_datum.
  encoding: auto
  # What a record means: auto, ztf, rubin, babamul or plain. Fink and Lasair relay ztf and rubin.
  survey: auto
  # The times of plain records (--time-format): auto, days (or mjd), jd, ogle, bkjd, btjd, seconds,
  # unix, unix_ms, spreadsheet, or for dates with slashes day_first or month_first.
  time: auto
  # Where the clock of plain records was (--time-frame): topocentric, corrected (heliocentric or
  # barycentric) or unknown. null: as the titles say. An HJD or a BJD is always taken as corrected.
  time_frame: null
  # auto, point or comma (--decimal-mark).
  decimal_mark: auto
  # Take all the input as this one object, whatever ids it gives (--object-id).
  object_id: null
  # Where plain records keep things: a column's title or number from 1, or a field's dotted path
  # (--id-column, --time-column and so on). null: under one of the usual names.
  fields:
    object_id: null
    time: null
    band: null
    value: null
    error: null
    ra: null
    dec: null
    # The paths of the records, or lists of them, that are observations. []: the message is one.
    rows: []
  # For Avro that does not carry its schema.
  schemas:
    # Holds ID.avsc for each id of Confluent's framing (--schemas). It is asked first.
    folder: null
    # A Confluent schema registry. While it cannot be reached, messages wait.
    registry_url: null
    # Holds USER:PASSWORD for it.
    registry_login_file: null
    # How long a message waits for a schema that the registry says it does not have.
    registry_wait_seconds: 60
    # The schema of datums that have none in their key. The types that it names may be in files beside it.
    file: null
  # What is left out. Each row is counted under its reason.
  cuts:
    # Whether forced points fill in the epochs that have no detection.
    forced_photometry: true
    # The least `rb`. Bright variables often score below the 0.55 that transient searches ask.
    ztf_min_real_bogus: 0.1
    # The most `nbad`. null: any.
    ztf_max_bad_pixels: null
    # A detection nearer than this to a known asteroid is left out. 0: none is.
    ztf_asteroid_radius_arcsec: 12
    # The `procstatus` codes with which a forced point is kept.
    ztf_forced_statuses: [0, 56, 57]
    rubin_min_reliability: 0
    # A source with one of these set is left out, and so is the forced point of its visit.
    rubin_flags: [psfFlux_flag, pixelFlags_injectedCenter, glint_trail]
    # Whether to obey the quality flags in archives' tables.
    archive_flags: true
  # A message beyond one of these is rejected.
  limits:
    max_message_bytes: 33554432
    # Also of an Avro block, a line of text, a JSON document, a VOTable, a workbook and a ZIP file.
    max_decompressed_bytes: 134217728
    max_depth: 32
    max_rows: 100000
    max_id_bytes: 256
    # For each thread. Beyond this the least recently used is dropped, and nothing is rejected.
    max_cached_schemas: 64

# Variables that are already known. Their alerts say so. docs/commands.md has the lists' columns.
known:
  # Lists of ids, of positions, or of both.
  files: []
  # How far from a listed position an object may be.
  radius_arcsec: 2
# Our Kafka cluster, which holds Loopwatch's topics and state. docs/operations.md has examples.
kafka:
  # HOST:PORT, or several with commas between (--brokers).
  brokers: null
  # Whether to encrypt.
  tls: false
  # The authorities to trust, in PEM. null: the system's, or those in SSL_CERT_FILE or SSL_CERT_DIR.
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
  # How many nights before today's are followed, for a name with a date. An older night is still
  # read if it was left unfinished.
  past_nights: 7
  # The consumer group that reads them. null: PREFIX.ingest. On a cluster that others use too, choose
  # a name of your own: readers with the same group split the alerts between them.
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
  # The replicas of new topics. null: 3, or as many as a smaller cluster has brokers, up or down.
  replication_factor: null
  # Differs between instances and stays across restarts. null: the host's name and the HTTP address.
  instance_id: null
  # The threads that decode and analyse. null: one for each core.
  threads: null
  # The least time between two commits of a stage. Shorter means less delay and more processor time.
  commit_interval_ms: 500
  # An object that gains no observation for so long, by the clock, is forgotten.
  expire_after_days: 1100
  # The most objects kept by all instances together; those idle for longest go first. null: no limit.
  max_objects: null
  # The folder in which this instance keeps its objects on disk (--state-dir). null: in memory.
  state_directory: null
  # The memory that the store on disk may use, for its cache and its write buffers.
  state_cache_mib: 256
# The page, the API and the metrics. There is no login: see docs/deployment.md before you open it up.
http:
  # HOST:PORT (--listen). Port 0 takes any free one. [::] is every address, of IPv4 and IPv6.
  listen: 127.0.0.1:9464
  # Where the other instances reach this one. null: at `listen`, with the host's name for 0.0.0.0.
  advertised_url: null

# What is written to standard error.
log:
  # error, warn, info, debug or trace (--log-level).
  level: info
  # text, or json for one object a line (--log-format).
  format: text
