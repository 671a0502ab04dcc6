"""A worker: one of several identical processes that share the receivers on NATS."""
