"""Orders as the documents that go to a supplier, and as the files that an ERP imports."""
