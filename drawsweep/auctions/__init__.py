"""The one place that knows an auction. `auction` says what each provides, and `catalogue` lists
them. A rule and its auction share a module, which leaves Numba to the modules beside it."""
