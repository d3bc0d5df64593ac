"""Tables as CSV, TSV, JSON, xlsx or Parquet, and files that a failure never destroys."""
