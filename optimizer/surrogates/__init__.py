"""The paper's method: forests that learn from simulations, and rounds of search on them."""
