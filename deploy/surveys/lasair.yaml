# A Lasair filter on Rubin's alerts. Have it send the lite or the full alert: its selected columns
# alone hold no light curve. Select diaObjectId too, which the lite alert lacks.
#   loopwatch run -c lasair.yaml --brokers OURS:9092
source:
  topics: [lasair_USERIDFILTERNAME]
  # Lasair's broker is shared, and readers with the same group split the alerts between them. Put in
  # a name that nobody else uses.
  group_id: YOUR_NAME-loopwatch
  kafka:
    brokers: LASAIR_BROKER:9092
format:
  encoding: json
  survey: rubin
stream:
  prefix: loopwatch-lasair
