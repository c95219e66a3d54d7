# The hub network with its port closed for six weeks, so that the hub falls back on the slower, dearer plant.
# It shows a disruption: `stocktwin compare hub-network port-closure` measures the harm.
format: 1
name: Port closure
extends: hub-network
disruptions:
  - {start_day: 200, days: 42, site: Port of Long Beach}
