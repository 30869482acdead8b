# Babamul's stellar alerts of ZTF. For Rubin's, take babamul.lsst.ztf-match.stellar and
# babamul.lsst.no-ztf-match.stellar. Put in the address and the user name of your credentials.
#   LOOPWATCH_SOURCE_KAFKA_PASSWORD=... loopwatch run -c babamul.yaml --brokers OURS:9092
source:
  topics: [babamul.ztf.lsst-match.stellar, babamul.ztf.no-lsst-match.stellar]
  group_id: USER-loopwatch
  kafka:
    brokers: BABAMUL_BROKER:9093
    sasl_mechanism: SCRAM-SHA-512
    username: USER
format:
  survey: babamul
stream:
  prefix: loopwatch-babamul
