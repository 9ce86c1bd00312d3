"""PostgreSQL itself: connections, the private server, the schema and partitions."""
