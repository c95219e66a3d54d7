"""The SimPy model and the compiled kernels. They count quantities; `twin.runs.accounting` prices them."""
