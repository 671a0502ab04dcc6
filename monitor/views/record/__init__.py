"""What the views keep of the past: all of a replay, and the last minutes of live positions."""
