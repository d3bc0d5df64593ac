"""Ingest and reprocess: planning, the tasks that workers run, and the record of each job."""
