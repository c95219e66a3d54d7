"""Search on the simulator itself, part by part, and the knapsack that recombines the parts."""
