"""What a supply chain is and how it behaves. Internal: programs import `stocktwin`."""

__all__: list[str] = []
