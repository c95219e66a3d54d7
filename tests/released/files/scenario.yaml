# A Stocktwin scenario. Edit it, then try `stocktwin run` and `stocktwin optimize` on it.
format: 1                       # The version of this file's format.
name: Two shops                 # The title of results and reports.
currency: EUR                   # Shown beside money, such as USD.
horizon_days: 60                # Days to simulate, the warm-up included.
cost_per_unit_km: 0.001         # Default for lanes: cost per unit per km.

# What is sold.
# Fields: name, cost, price, lost_sale_cost
products:
  - {name: tea, cost: 3, price: 5, lost_sale_cost: 4}

# They have unlimited stock.
# Fields: name, latitude, longitude, place
suppliers:
  - {name: Port, latitude: 53.55, longitude: 9.99}

# Warehouses. Each orders from its nearest supplier, unless `sources` says otherwise.
# Fields: name, latitude, longitude, place, sources, sourcing, fixed_cost, inbound_cost, outbound_cost
sites:
  - {name: Köln, latitude: 50.94, longitude: 6.96, outbound_cost: 0.1}
  - {name: Ulm, latitude: 48.4, longitude: 9.99, fixed_cost: 50}

# Each orders from the nearest site that stocks the product, unless `sources` says otherwise.
# Fields: name, latitude, longitude, place, sources, sourcing
customers:
  - {name: Bonn, latitude: 50.73, longitude: 7.1}
  - {name: "007", latitude: 48.1, longitude: 11.6}

# What each site stocks, and its policy. `stocktwin optimize` finds better levels.
# Fields: site, product, policy, reorder_point, order_up_to, order_quantity, review_days, min_order, pack_size,
# initial_stock, capacity, holding_cost, order_cost
inventory:
  - {site: Köln, product: tea, reorder_point: 10, order_up_to: 40, initial_stock: 12, capacity: 60, holding_cost: 0.05, order_cost: 6}
  - {site: Ulm, product: tea, policy: fixed-quantity, reorder_point: 8, order_quantity: 20, review_days: 2, initial_stock: 9, capacity: 50, holding_cost: 0.05, order_cost: 4}

# Recurring orders. every_days and quantity take a number or a distribution.
# Fields: customer, product, every_days, quantity, first_day, shortage, expires_days, partial, backorder_cost,
# lost_sale_cost
demand:
  - {customer: Bonn, product: tea, every_days: 1, quantity: 4}
  - {customer: "007", product: tea, every_days: 2, quantity: 5, shortage: wait, expires_days: 1, backorder_cost: 1}

# An order history, beside or instead of demand.
# Fields: date, day, customer, product, quantity
orders:

# Only where the distance from coordinates, or the default speed and costs, do not fit.
# Fields: from, to, distance_km, days, speed_kmh, cost_per_unit_km, cost_per_shipment, cost_per_truck_km,
# truck_capacity
lanes:
  - {from: Port, to: Köln, days: 2}

# A closed site or lane, or a surge or fall in demand.
# Fields: start_day, days, site, from, to, demand_factor, customer
disruptions:
  - {start_day: 20, days: 2, site: Port}
