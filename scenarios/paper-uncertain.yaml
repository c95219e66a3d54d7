# The paper's case with each quantity normal, with a standard deviation of 10%.
# It shows that the optimum for exact demand is brittle, and how little a safe policy costs.
format: 1
name: Liu and Nishi (2023), uncertain demand
extends: paper
demand:
  - {customer: Washington DC, every_days: 5, quantity: "normal(118, 11.8)"}
  - {customer: Phoenix, every_days: 2, quantity: "normal(108, 10.8)"}
  - {customer: Dallas, every_days: 5, quantity: "normal(225, 22.5)"}
  - {customer: Boston, every_days: 4, quantity: "normal(80, 8)"}
  - {customer: Nashville, every_days: 3, quantity: "normal(68, 6.8)"}
  - {customer: Orlando, every_days: 2, quantity: "normal(18, 1.8)"}
  - {customer: San Antonio, every_days: 3, quantity: "normal(152, 15.2)"}
  - {customer: Denver, every_days: 3, quantity: "normal(70, 7)"}
  - {customer: Seattle, every_days: 2, quantity: "normal(47, 4.7)"}
  - {customer: Philadelphia, every_days: 3, quantity: "normal(165, 16.5)"}
  - {customer: Los Angeles, every_days: 1, quantity: "normal(138, 13.8)"}
  - {customer: Chicago, every_days: 3, quantity: "normal(278, 27.8)"}
  - {customer: Detroit, every_days: 2, quantity: "normal(48, 4.8)"}
  - {customer: Jacksonville, every_days: 1, quantity: "normal(30, 3)"}
  - {customer: San Jose, every_days: 5, quantity: "normal(179, 17.9)"}
  - {customer: Kansas City, every_days: 5, quantity: "normal(83, 8.3)"}
  - {customer: Atlanta, every_days: 3, quantity: "normal(48, 4.8)"}
  - {customer: New York, every_days: 1, quantity: "normal(300, 30)"}
  - {customer: Salt Lake City, every_days: 5, quantity: "normal(34, 3.4)"}
  - {customer: San Diego, every_days: 1, quantity: "normal(50, 5)"}
