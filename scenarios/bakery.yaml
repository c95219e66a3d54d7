# A bakery makes bread from flour and bags, and supplies two shops. The bread keeps for three days.
# It shows production on a limited line, a bill of materials, and shelf life across two tiers.
# The figures are made up; the coordinates are from GeoNames (CC BY 4.0).
format: 1
name: Bakery
currency: EUR
horizon_days: 182
partial: true
metric: fill_rate
products:
  - {name: bread, price: 3.2, lost_sale_cost: 1.6, shelf_life_days: 3, waste_cost: 0.15}
  - {name: flour, cost: 0.2}  # 250 g
  - {name: bag, cost: 0.04}
suppliers:
  - {name: Mill, latitude: 51.96, longitude: 7.63}
sites:
  - {name: Bakery, latitude: 51.51, longitude: 7.47}
  - {name: Essen shop, latitude: 51.46, longitude: 7.01, sources: Bakery}
  - {name: Hagen shop, latitude: 51.36, longitude: 7.47, sources: Bakery}
customers:
  - {name: Essen, latitude: 51.45, longitude: 6.96, sources: Essen shop}
  - {name: Hagen, latitude: 51.34, longitude: 7.5, sources: Hagen shop}
production:
  - {site: Bakery, product: bread, days: 0.25, units_per_day: 900, cost: 0.45}
components:
  - {product: bread, component: flour, quantity: 2}
  - {product: bread, component: bag, quantity: 1}
inventory:
  - {site: Bakery, product: flour, reorder_point: 4000, order_up_to: 9000, pack_size: 100,
     initial_stock: 3000, holding_cost: 0.0005, order_cost: 30}
  - {site: Bakery, product: bag, reorder_point: 4000, order_up_to: 14000, pack_size: 1000, lead_time_days: 7,
     initial_stock: 3000, holding_cost: 0.0001, order_cost: 15}
  - {site: Bakery, product: bread, reorder_point: 300, order_up_to: 600, review_days: 1,
     initial_stock: 300, holding_cost: 0.01, order_cost: 25}
  - {site: Essen shop, product: bread, policy: base-stock, order_up_to: 520, review_days: 1,
     initial_stock: 200, holding_cost: 0.02}
  - {site: Hagen shop, product: bread, policy: base-stock, order_up_to: 300, review_days: 1,
     initial_stock: 100, holding_cost: 0.02}
demand:
  - {customer: Essen, product: bread, every_days: 1, first_day: 0.5, quantity: "negative_binomial(180, 45)"}
  - {customer: Hagen, product: bread, every_days: 1, first_day: 0.5, quantity: "negative_binomial(90, 30)"}
lanes:
  - {from: Mill, to: Bakery, days: "uniform(2, 4)"}
  - {from: Bakery, to: Essen shop, days: 0.25, cost_per_shipment: 12}
  - {from: Bakery, to: Hagen shop, days: 0.25, cost_per_shipment: 9}
