"""What a replay keeps of its points and events, for the summary, the report and the episodes."""
