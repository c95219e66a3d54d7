# Two suppliers, a hub and four distribution centres with three products, random demand and random lead times.
# It shows tiers, each kind of policy, periodic review, pack sizes, trucks, and orders that wait.
# The figures are made up; the coordinates are from GeoNames (CC BY 4.0).
format: 1
name: Hub network
currency: USD
horizon_days: 365
speed_kmh: 35
cost_per_unit_km: 0.0004
products:
  - {name: kettle, cost: 18, price: 32, lost_sale_cost: 19.5}
  - {name: blender, cost: 42, price: 75, lost_sale_cost: 44}
  - {name: filter, cost: 3, price: 7, lost_sale_cost: 4.2}
suppliers:
  - {name: Port of Long Beach, latitude: 33.77, longitude: -118.19}
  - {name: Monterrey plant, latitude: 25.68, longitude: -100.32}
sites:
  # The hub orders from the plant only while the port is closed.
  - {name: Memphis, latitude: 35.15, longitude: -90.05, sources: [Port of Long Beach, Monterrey plant],
     sourcing: first-in-stock, fixed_cost: 60000, inbound_cost: 0.05, outbound_cost: 0.05}
  - {name: Allentown, latitude: 40.61, longitude: -75.49, sources: Memphis, fixed_cost: 20000, outbound_cost: 0.2}
  - {name: Macon, latitude: 32.84, longitude: -83.63, sources: Memphis, fixed_cost: 20000, outbound_cost: 0.2}
  - {name: Joliet, latitude: 41.53, longitude: -88.08, sources: Memphis, fixed_cost: 20000, outbound_cost: 0.2}
  - {name: Waco, latitude: 31.55, longitude: -97.15, sources: Memphis, fixed_cost: 20000, outbound_cost: 0.2}
customers:
  - {name: New York, latitude: 40.71, longitude: -74.01}
  - {name: Boston, latitude: 42.36, longitude: -71.06}
  - {name: Philadelphia, latitude: 39.95, longitude: -75.16}
  - {name: Atlanta, latitude: 33.75, longitude: -84.39}
  - {name: Miami, latitude: 25.77, longitude: -80.19}
  - {name: Charlotte, latitude: 35.23, longitude: -80.84}
  - {name: Chicago, latitude: 41.85, longitude: -87.65}
  - {name: Detroit, latitude: 42.33, longitude: -83.05}
  - {name: Minneapolis, latitude: 44.98, longitude: -93.26}
  - {name: Houston, latitude: 29.76, longitude: -95.36}
  - {name: Austin, latitude: 30.27, longitude: -97.74}
  - {name: Oklahoma City, latitude: 35.47, longitude: -97.52}
inventory:
  - {site: Memphis, product: kettle, policy: fixed-quantity, reorder_point: 2400, order_quantity: 2000,
     initial_stock: 1000, capacity: 8000, holding_cost: 0.012, order_cost: 150}
  - {site: Memphis, product: blender, reorder_point: 900, order_up_to: 1800, min_order: 200,
     initial_stock: 400, capacity: 3000, holding_cost: 0.028, order_cost: 150}
  - {site: Memphis, product: filter, reorder_point: 7000, order_up_to: 14000, pack_size: 500,
     initial_stock: 3000, capacity: 24000, holding_cost: 0.002, order_cost: 150}
  - {site: Allentown, product: kettle, reorder_point: 250, order_up_to: 700, pack_size: 10,
     initial_stock: 400, capacity: 1500, holding_cost: 0.02, order_cost: 25}
  - {site: Allentown, product: blender, reorder_point: 100, order_up_to: 250,
     initial_stock: 150, capacity: 600, holding_cost: 0.046, order_cost: 25}
  - {site: Allentown, product: filter, policy: base-stock, order_up_to: 1800, review_days: 7,
     initial_stock: 1200, capacity: 4000, holding_cost: 0.004, order_cost: 25}
  - {site: Macon, product: kettle, reorder_point: 250, order_up_to: 700, pack_size: 10,
     initial_stock: 400, capacity: 1500, holding_cost: 0.02, order_cost: 25}
  - {site: Macon, product: blender, reorder_point: 100, order_up_to: 250,
     initial_stock: 150, capacity: 600, holding_cost: 0.046, order_cost: 25}
  - {site: Macon, product: filter, policy: base-stock, order_up_to: 1800, review_days: 7,
     initial_stock: 1200, capacity: 4000, holding_cost: 0.004, order_cost: 25}
  - {site: Joliet, product: kettle, reorder_point: 250, order_up_to: 700, pack_size: 10,
     initial_stock: 400, capacity: 1500, holding_cost: 0.02, order_cost: 25}
  - {site: Joliet, product: blender, reorder_point: 100, order_up_to: 250,
     initial_stock: 150, capacity: 600, holding_cost: 0.046, order_cost: 25}
  - {site: Joliet, product: filter, policy: base-stock, order_up_to: 1800, review_days: 7,
     initial_stock: 1200, capacity: 4000, holding_cost: 0.004, order_cost: 25}
  - {site: Waco, product: kettle, reorder_point: 250, order_up_to: 700, pack_size: 10,
     initial_stock: 400, capacity: 1500, holding_cost: 0.02, order_cost: 25}
  - {site: Waco, product: blender, reorder_point: 100, order_up_to: 250,
     initial_stock: 150, capacity: 600, holding_cost: 0.046, order_cost: 25}
  - {site: Waco, product: filter, policy: base-stock, order_up_to: 1800, review_days: 7,
     initial_stock: 1200, capacity: 4000, holding_cost: 0.004, order_cost: 25}
demand:
  - {customer: New York, product: kettle, every_days: 1, quantity: "negative_binomial(24, 8.5)"}
  - {customer: New York, product: blender, every_days: "exponential(1.5)", quantity: "poisson(12)",
     shortage: wait, expires_days: 2, backorder_cost: 0.5}
  - {customer: New York, product: filter, every_days: "uniform(1, 3)", quantity: "gamma(140, 50)", partial: true}
  - {customer: Boston, product: kettle, every_days: 1, quantity: "negative_binomial(12, 6)"}
  - {customer: Boston, product: blender, every_days: "exponential(1.5)", quantity: "poisson(6)",
     shortage: wait, expires_days: 2, backorder_cost: 0.5}
  - {customer: Boston, product: filter, every_days: "uniform(1, 3)", quantity: "gamma(70, 25)", partial: true}
  - {customer: Philadelphia, product: kettle, every_days: 1, quantity: "negative_binomial(12, 6)"}
  - {customer: Philadelphia, product: blender, every_days: "exponential(1.5)", quantity: "poisson(6)",
     shortage: wait, expires_days: 2, backorder_cost: 0.5}
  - {customer: Philadelphia, product: filter, every_days: "uniform(1, 3)", quantity: "gamma(70, 25)", partial: true}
  - {customer: Atlanta, product: kettle, every_days: 1, quantity: "negative_binomial(16.8, 7.1)"}
  - {customer: Atlanta, product: blender, every_days: "exponential(1.5)", quantity: "poisson(8.4)",
     shortage: wait, expires_days: 2, backorder_cost: 0.5}
  - {customer: Atlanta, product: filter, every_days: "uniform(1, 3)", quantity: "gamma(98, 35)", partial: true}
  - {customer: Miami, product: kettle, every_days: 1, quantity: "negative_binomial(12, 6)"}
  - {customer: Miami, product: blender, every_days: "exponential(1.5)", quantity: "poisson(6)",
     shortage: wait, expires_days: 2, backorder_cost: 0.5}
  - {customer: Miami, product: filter, every_days: "uniform(1, 3)", quantity: "gamma(70, 25)", partial: true}
  - {customer: Charlotte, product: kettle, every_days: 1, quantity: "negative_binomial(9.6, 5.4)"}
  - {customer: Charlotte, product: blender, every_days: "exponential(1.5)", quantity: "poisson(4.8)",
     shortage: wait, expires_days: 2, backorder_cost: 0.5}
  - {customer: Charlotte, product: filter, every_days: "uniform(1, 3)", quantity: "gamma(56, 20)", partial: true}
  - {customer: Chicago, product: kettle, every_days: 1, quantity: "negative_binomial(21.6, 8)"}
  - {customer: Chicago, product: blender, every_days: "exponential(1.5)", quantity: "poisson(10.8)",
     shortage: wait, expires_days: 2, backorder_cost: 0.5}
  - {customer: Chicago, product: filter, every_days: "uniform(1, 3)", quantity: "gamma(126, 45)", partial: true}
  - {customer: Detroit, product: kettle, every_days: 1, quantity: "negative_binomial(9.6, 5.4)"}
  - {customer: Detroit, product: blender, every_days: "exponential(1.5)", quantity: "poisson(4.8)",
     shortage: wait, expires_days: 2, backorder_cost: 0.5}
  - {customer: Detroit, product: filter, every_days: "uniform(1, 3)", quantity: "gamma(56, 20)", partial: true}
  - {customer: Minneapolis, product: kettle, every_days: 1, quantity: "negative_binomial(9.6, 5.4)"}
  - {customer: Minneapolis, product: blender, every_days: "exponential(1.5)", quantity: "poisson(4.8)",
     shortage: wait, expires_days: 2, backorder_cost: 0.5}
  - {customer: Minneapolis, product: filter, every_days: "uniform(1, 3)", quantity: "gamma(56, 20)", partial: true}
  - {customer: Houston, product: kettle, every_days: 1, quantity: "negative_binomial(16.8, 7.1)"}
  - {customer: Houston, product: blender, every_days: "exponential(1.5)", quantity: "poisson(8.4)",
     shortage: wait, expires_days: 2, backorder_cost: 0.5}
  - {customer: Houston, product: filter, every_days: "uniform(1, 3)", quantity: "gamma(98, 35)", partial: true}
  - {customer: Austin, product: kettle, every_days: 1, quantity: "negative_binomial(9.6, 5.4)"}
  - {customer: Austin, product: blender, every_days: "exponential(1.5)", quantity: "poisson(4.8)",
     shortage: wait, expires_days: 2, backorder_cost: 0.5}
  - {customer: Austin, product: filter, every_days: "uniform(1, 3)", quantity: "gamma(56, 20)", partial: true}
  - {customer: Oklahoma City, product: kettle, every_days: 1, quantity: "negative_binomial(6, 4.2)"}
  - {customer: Oklahoma City, product: blender, every_days: "exponential(1.5)", quantity: "poisson(3)",
     shortage: wait, expires_days: 2, backorder_cost: 0.5}
  - {customer: Oklahoma City, product: filter, every_days: "uniform(1, 3)", quantity: "gamma(35, 12.5)", partial: true}
lanes:
  - {from: Port of Long Beach, to: Memphis, days: "lognormal(9, 2)", cost_per_unit_km: 0,
     cost_per_truck_km: 0.3, truck_capacity: 4000}
  - {from: Monterrey plant, to: Memphis, days: "triangular(14, 18, 28)", cost_per_unit_km: 0.001}
  - {from: Memphis, to: Allentown, days: "gamma(3, 0.5)", cost_per_shipment: 40}
  - {from: Memphis, to: Macon, days: "gamma(2, 0.5)", cost_per_shipment: 40}
  - {from: Memphis, to: Joliet, days: "gamma(2, 0.5)", cost_per_shipment: 40}
  - {from: Memphis, to: Waco, days: "gamma(2, 0.5)", cost_per_shipment: 40}
