"""Settings, from TOML files and flags."""
