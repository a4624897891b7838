# Request latencies, posted over HTTP as JSON Lines, a JSON array or CSV:
#
#   curl -H 'Content-Type: application/json' http://127.0.0.1:9464/api/records \
#     -d '{"service":"shop","route":"/cart","status":200,"duration_ms":41.7}'
#
# There is no `time`, so a record's time is its arrival.

source:
  http: {}

monitors:
  - name: latency
    key: [service, route]    # the route's pattern, not the path: a key needs 100 values before it is judged
    value: duration_ms
    unit: ms
    where: ["status<500"]
    # Counts of records, so that a quiet route warms up as surely as a busy one.
    window: 2000
    every: 20
    falseAlertEvery: 2000000
    alwaysAbove: 60000       # a minute is too long whatever the tail; like any value, it is judged when its 20 are complete

alerts:
  file: "-"

state:
  directory: state/latency   # keeps the tails over a restart
