"""Many clips times many presets: jobs, what is already done, and where the work runs."""
