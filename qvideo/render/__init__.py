"""One render: open, plan, run its segments here or on Dask, and publish."""
