"""Alembic's entry point. The caller supplies the connection, inside its transaction."""

from alembic import context

connection = context.config.attributes["connection"]
connection.exec_driver_sql("CREATE SCHEMA IF NOT EXISTS peakbase_data")
context.configure(connection=connection, version_table_schema="peakbase_data")
with context.begin_transaction():
    context.run_migrations()
