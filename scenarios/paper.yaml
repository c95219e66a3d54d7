# The case of Liu and Nishi (2023): a supplier, three distribution centres and twenty customers with exact demand.
# It reproduces the authors' 2,000 anyLogistix runs. The policy is the best of those runs at 95% service.
# Demand and processing costs are from the paper, coordinates from GeoNames (both CC BY 4.0). Prices, the fixed cost
# and the road distances were recovered from the runs.
format: 1
name: Liu and Nishi (2023)
currency: USD
horizon_days: 365
fixed_cost: 22000000
speed_kmh: 50
cost_per_unit_km: 0.002
shortage: lost
products:
  - {name: product, cost: 300, price: 399}
suppliers:
  - {name: Supplier, latitude: 34.05223, longitude: -118.24368}
sites:
  - {name: Wilkes-Barre, latitude: 41.24591, longitude: -75.88131, outbound_cost: 0.52}
  - {name: Vicksburg, latitude: 32.35265, longitude: -90.87788, outbound_cost: 0.58}
  - {name: Elko, latitude: 40.83242, longitude: -115.76312, outbound_cost: 0.56}
customers:
  - {name: Washington DC, latitude: 38.89511, longitude: -77.03637}
  - {name: Phoenix, latitude: 33.44838, longitude: -112.07404}
  - {name: Dallas, latitude: 32.78306, longitude: -96.80667}
  - {name: Boston, latitude: 42.35843, longitude: -71.05977}
  - {name: Nashville, latitude: 36.16589, longitude: -86.78444}
  - {name: Orlando, latitude: 28.53834, longitude: -81.37924}
  - {name: San Antonio, latitude: 29.42412, longitude: -98.49363}
  - {name: Denver, latitude: 39.73915, longitude: -104.9847}
  - {name: Seattle, latitude: 47.60621, longitude: -122.33207}
  - {name: Philadelphia, latitude: 39.95238, longitude: -75.16362}
  - {name: Los Angeles, latitude: 34.05223, longitude: -118.24368}
  - {name: Chicago, latitude: 41.85003, longitude: -87.65005}
  - {name: Detroit, latitude: 42.33143, longitude: -83.04575}
  - {name: Jacksonville, latitude: 30.33218, longitude: -81.65565}
  - {name: San Jose, latitude: 37.33939, longitude: -121.89496}
  - {name: Kansas City, latitude: 39.09973, longitude: -94.57857}
  - {name: Atlanta, latitude: 33.749, longitude: -84.38798}
  - {name: New York, latitude: 40.71427, longitude: -74.00597}
  - {name: Salt Lake City, latitude: 40.76078, longitude: -111.89105}
  - {name: San Diego, latitude: 32.71571, longitude: -117.16472}
inventory:
  - {site: Wilkes-Barre, reorder_point: 1443, order_up_to: 2464, initial_stock: 1000, capacity: 3000, holding_cost: 0.01}
  - {site: Vicksburg, reorder_point: 855, order_up_to: 1667, initial_stock: 1000, capacity: 3000, holding_cost: 0.01}
  - {site: Elko, reorder_point: 1433, order_up_to: 2155, initial_stock: 1000, capacity: 3000, holding_cost: 0.01}
demand:
  - {customer: Washington DC, every_days: 5, quantity: 118}
  - {customer: Phoenix, every_days: 2, quantity: 108}
  - {customer: Dallas, every_days: 5, quantity: 225}
  - {customer: Boston, every_days: 4, quantity: 80}
  - {customer: Nashville, every_days: 3, quantity: 68}
  - {customer: Orlando, every_days: 2, quantity: 18}
  - {customer: San Antonio, every_days: 3, quantity: 152}
  - {customer: Denver, every_days: 3, quantity: 70}
  - {customer: Seattle, every_days: 2, quantity: 47}
  - {customer: Philadelphia, every_days: 3, quantity: 165}
  - {customer: Los Angeles, every_days: 1, quantity: 138}
  - {customer: Chicago, every_days: 3, quantity: 278}
  - {customer: Detroit, every_days: 2, quantity: 48}
  - {customer: Jacksonville, every_days: 1, quantity: 30}
  - {customer: San Jose, every_days: 5, quantity: 179}
  - {customer: Kansas City, every_days: 5, quantity: 83}
  - {customer: Atlanta, every_days: 3, quantity: 48}
  - {customer: New York, every_days: 1, quantity: 300}
  - {customer: Salt Lake City, every_days: 5, quantity: 34}
  - {customer: San Diego, every_days: 1, quantity: 50}
lanes:
  - {from: Supplier, to: Wilkes-Barre, distance_km: 4350.4165116}
  - {from: Supplier, to: Vicksburg, distance_km: 2902.2863646}
  - {from: Supplier, to: Elko, distance_km: 1111.8002472}
  - {from: Wilkes-Barre, to: Washington DC, distance_km: 361.8279105}
  - {from: Elko, to: Phoenix, distance_km: 1251.8849338}
  - {from: Vicksburg, to: Dallas, distance_km: 577.1798070}
  - {from: Wilkes-Barre, to: Boston, distance_km: 491.9141680}
  - {from: Vicksburg, to: Nashville, distance_km: 736.7332781}
  - {from: Vicksburg, to: Orlando, distance_km: 1168.2677668}
  - {from: Vicksburg, to: San Antonio, distance_km: 916.1915779}
  - {from: Elko, to: Denver, distance_km: 1224.2012150}
  - {from: Elko, to: Seattle, distance_km: 1262.7272230}
  - {from: Wilkes-Barre, to: Philadelphia, distance_km: 178.5653094}
  - {from: Elko, to: Los Angeles, distance_km: 1072.8705776}
  - {from: Wilkes-Barre, to: Chicago, distance_km: 1109.4413200}
  - {from: Wilkes-Barre, to: Detroit, distance_km: 828.8285503}
  - {from: Vicksburg, to: Jacksonville, distance_km: 1019.3083037}
  - {from: Elko, to: San Jose, distance_km: 866.9041112}
  - {from: Vicksburg, to: Kansas City, distance_km: 1025.2793728}
  - {from: Vicksburg, to: Atlanta, distance_km: 683.5546294}
  - {from: Wilkes-Barre, to: New York, distance_km: 204.2688854}
  - {from: Elko, to: Salt Lake City, distance_km: 369.4810327}
  - {from: Elko, to: San Diego, distance_km: 1157.8343352}
