# Imported from export.csv. Replace what is marked ASSUMED, then remove it from `assumptions`.
format: 1                       # The version of this file's format.
name: export                    # The title of results and reports.
horizon_days: 421               # Days to simulate, the warm-up included.
warmup_days: 56                 # Days at the start that are not counted.
start_date: "2024-01-01"        # The date of day 0; by default the first order's.
history: resample               # Replay the orders table, or draw whole weeks from it.
shortage: lost                  # Default for demand: is an order that stock cannot cover lost, or does it wait?
assumptions:  # Inputs that were assumed; results repeat them as a warning.
  - a lead time of 7 days
  - "holding at 25% of the price a year"
  - an order cost of 20
  - "a lost unit at 2% of its price, or more for slow products"
  - no purchase or transport cost
  - the textbook rule as the current policy

# price is the export's mean. ASSUMED: lost_sale_cost. The purchase cost is left at 0, so total_cost is the cost of
# stocking, and profit is before the cost of goods. If you add a cost, add it to lost_sale_cost too, or refusing
# orders will look like a saving; and set warmup_days to 0, or stock bought in the warm-up is free.
# Fields: name, cost, price, lost_sale_cost
products:
  - {name: Café, price: 9, lost_sale_cost: 1.404}
  - {name: Tea, price: 4, lost_sale_cost: 0.8386}

# ASSUMED: one supplier with unlimited stock.
# Fields: name, latitude, longitude, place
suppliers:
  - {name: Supplier}

# Warehouses. Each orders from its nearest supplier, unless `sources` says otherwise.
# Fields: name, latitude, longitude, place, sources, sourcing, fixed_cost, inbound_cost, outbound_cost
sites:
  - {name: Lüneburg DC, latitude: 53, longitude: 10}
  - {name: Augsburg DC, latitude: 48, longitude: 11}

# Each orders from the nearest site that stocks the product, unless `sources` says otherwise.
# Fields: name, latitude, longitude, place, sources, sourcing
customers:
  - {name: North, latitude: 53, longitude: 10}
  - {name: South, latitude: 48, longitude: 11}

# ASSUMED: holding_cost (per unit per day), order_cost, initial_stock, and the policy, which is the textbook rule.
# Put in your own levels to compare with them.
# Fields: site, product, policy, reorder_point, order_up_to, order_quantity, review_days, min_order, pack_size,
# initial_stock, capacity, holding_cost, order_cost
inventory:
  - {site: Lüneburg DC, product: Café, reorder_point: 25, order_up_to: 131, initial_stock: 78, holding_cost: 0.006164, order_cost: 20}
  - {site: Lüneburg DC, product: Tea, reorder_point: 22, order_up_to: 163, initial_stock: 92, holding_cost: 0.00274, order_cost: 20}
  - {site: Augsburg DC, product: Café, reorder_point: 18, order_up_to: 98, initial_stock: 58, holding_cost: 0.006164, order_cost: 20}
  - {site: Augsburg DC, product: Tea, reorder_point: 20, order_up_to: 149, initial_stock: 84, holding_cost: 0.00274, order_cost: 20}

# Recurring orders. every_days and quantity take a number or a distribution.
# Fields: customer, product, every_days, quantity, first_day, shortage, expires_days, partial, backorder_cost,
# lost_sale_cost
demand:

# The export's usable rows. Each replication draws whole weeks from them.
# Fields: date, day, customer, product, quantity
orders: orders.csv

# ASSUMED: days, the lead time from the supplier.
# Fields: from, to, distance_km, days, speed_kmh, cost_per_unit_km, cost_per_shipment, cost_per_truck_km,
# truck_capacity
lanes:
  - {from: Supplier, to: Lüneburg DC, days: 7}
  - {from: Supplier, to: Augsburg DC, days: 7}

# A closed site or lane, or a surge or fall in demand.
# Fields: start_day, days, site, from, to, demand_factor, customer
disruptions:
