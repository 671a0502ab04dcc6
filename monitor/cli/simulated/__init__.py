"""The machinery of `demo` and `trial`: simulated receivers, and the processes that serve them."""
