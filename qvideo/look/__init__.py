"""What a preset says: typed settings and schedules, and reading them from TOML. It computes no motion."""
