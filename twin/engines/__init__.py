"""The SimPy model and the compiled kernels. They count quantities; `twin.accounting` prices them."""
