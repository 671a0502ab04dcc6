"""The daemon, its feed and its clients."""
