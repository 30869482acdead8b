# Any other JSON or Avro, and a series that is not astronomy. This one reads messages such as
#   {"sensor": {"name": "pump-3"}, "readings": [{"at": "2026-01-05T10:00:00Z", "level": 3.5}]}
# and looks for periods from a minute to six hours.
source:
  topics: [sensors]
format:
  fields:
    object_id: sensor.name
    rows: [readings]
    time: at
    value: level
window:
  max_span_days: 7
analysis:
  min_period_days: 0.0007
  max_period_days: 0.25
  ground_based: false
