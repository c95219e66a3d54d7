# The plan from 2025-02-03, with demand as forecast. Extend it to try what-ifs with `run` and `compare`.
format: 1                       # The version of this file's format.
name: "sales, from 2025-02-03"  # The title of results and reports.
horizon_days: 91                # Days to simulate, the warm-up included.
start_date: "2025-02-03"        # The date of day 0; by default the first order's.
metric: fill_rate               # What a service target counts by default.
partial: true                   # Default for demand: may an order ship in parts?
assumptions:  # Inputs that were assumed; results repeat them as a warning.
  - a lead time of 7 days
  - a price of 10 where the export has none
  - "holding at 25% of the price a year"
  - an order cost of 0
  - a review every 7 days

# What is sold.
# Fields: name, cost, price, lost_sale_cost, shelf_life_days, waste_cost
products:
  - {name: Tea, price: 10}

# They have unlimited stock.
# Fields: name, latitude, longitude, place
suppliers:
  - {name: Supplier}

# Warehouses. Each orders from its nearest supplier, unless `sources` says otherwise.
# Fields: name, latitude, longitude, place, sources, sourcing, fixed_cost, inbound_cost, outbound_cost, allocation
sites:
  - {name: Warehouse}

# Each orders from the nearest site that stocks the product, unless `sources` says otherwise.
# Fields: name, latitude, longitude, place, sources, sourcing
customers:
  - {name: Warehouse customers}

# What each site stocks, and its policy. `stocktwin optimize` finds better levels.
# Fields: site, product, policy, reorder_point, order_up_to, order_quantity, review_days, min_order, pack_size,
# initial_stock, capacity, holding_cost, order_cost, max_order, first_review_day, sources, lead_time_days,
# lost_sale_cost, inbound_cost, outbound_cost
inventory:
  - {site: Warehouse, product: Tea, reorder_point: 14, order_up_to: 15, review_days: 7, holding_cost: 0.006849}

# Recurring orders. every_days and quantity take a number or a distribution.
# Fields: customer, product, every_days, quantity, first_day, until_day, shortage, expires_days, partial,
# backorder_cost, lost_sale_cost, promise_days, sources, price
demand:
  - {customer: Warehouse customers, product: Tea, every_days: 1, quantity: poisson(0.9927), first_day: 0.5}

# An order history, beside or instead of demand.
# Fields: date, day, customer, product, quantity
orders:

# Only where the distance from coordinates, or the default speed and costs, do not fit.
# Fields: from, to, distance_km, days, speed_kmh, cost_per_unit_km, cost_per_shipment, cost_per_truck_km,
# truck_capacity, product
lanes:
  - {from: Supplier, to: Warehouse, days: 7}

# A closed site or lane, or a surge or fall in demand.
# Fields: start_day, days, site, from, to, demand_factor, customer, product
disruptions:

# What is on the road on day 0.
# Fields: site, product, quantity, day, date
open_orders:

# Levels that change by date, in place of those in the inventory table.
# Fields: from_day, date, site, product, reorder_point, order_up_to, order_quantity, max_order
levels:
  - {date: "2025-02-03", site: Warehouse, product: Tea, reorder_point: 14, order_up_to: 15, max_order: 7}

# What a site makes instead of buying it. The inventory row's order_cost is the set-up cost.
# Fields: site, product, days, units_per_day, cost
production:

# What goes into a product that is made. The site that makes it must stock them.
# Fields: product, component, quantity
components:
