"""`dashboard`: a read-only page that shows the feed."""
