# The paper's case as its text describes it: orders wait first in, first out, and expire after 30 days.
# It shows that nearly every order is then served, which is not what the authors' runs show.
# So its target is on orders shipped within two days: without a promise, holding no stock at all would meet it.
format: 1
name: Liu and Nishi (2023), waiting orders
extends: paper
shortage: wait
expires_days: 30
promise_days: 2
