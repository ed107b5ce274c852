"""Tables and queries. Each query takes a connection that is already in a transaction."""
