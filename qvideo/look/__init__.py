"""Presets: their typed settings and schedules, and reading them from TOML. No motion is computed here."""
