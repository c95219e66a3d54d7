# One warehouse, one product and two customers, with made-up figures.
# It shows the smallest useful scenario, and is what `stocktwin new` writes.
format: 1
name: One warehouse
currency: USD
horizon_days: 365
speed_kmh: 50
cost_per_unit_km: 0.0002
shortage: lost
products:
  - {name: tea, cost: 3, price: 5, lost_sale_cost: 3.5}
suppliers:
  - {name: Port, latitude: 34.05, longitude: -118.24}
sites:
  - {name: Elko, latitude: 40.83, longitude: -115.76, outbound_cost: 0.1}
customers:
  - {name: Denver, latitude: 39.74, longitude: -104.98}
  - {name: Boise, latitude: 43.61, longitude: -116.2}
inventory:
  - {site: Elko, product: tea, reorder_point: 300, order_up_to: 900,
     initial_stock: 400, capacity: 3000, holding_cost: 0.01, order_cost: 25}
demand:
  - {customer: Denver, product: tea, every_days: 3, quantity: "normal(70, 7)"}
  - {customer: Boise, product: tea, every_days: "exponential(2)", quantity: "poisson(20)"}
lanes:
  - {from: Port, to: Elko, distance_km: 1112, days: "triangular(3, 4, 7)"}
