"""Alembic's entry point. peakshave.store.schema hands it a connection in a transaction."""

from alembic import context

from peakshave.store.tables import metadata

context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=metadata,
    render_as_batch=True,
)
context.run_migrations()
