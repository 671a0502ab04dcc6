"""What is normal for a metric, what its threat is, and what may be promised of it."""
