"""Search over policies. It sees bounds and a function from policies to outcomes, so any simulator will do.

Internal: programs import `stocktwin`.
"""

__all__: list[str] = []
