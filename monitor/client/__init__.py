"""The peers of a daemon: those that send it samples, and those that follow its feed."""
