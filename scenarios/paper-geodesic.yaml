# The paper's case without its road distances: geopy gives every distance, as the geodesic × road_factor.
# It shows how little is lost by giving coordinates alone.
format: 1
name: Liu and Nishi (2023), geodesic distances
extends: paper
lanes: []
