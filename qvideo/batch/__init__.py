"""Many clips times many presets: jobs, what is already done, and the processes that do the rest."""
