"""What workers and their peers share on NATS. It needs the `nats` extra."""
