"""Batches, which render many clips with many presets.

`run.py` is the entry point. It finds the clips (`search.py`, `inputs.py`), names the outputs and sees which
are finished (`jobs.py`), and has worker processes render the rest (`pool.py`, `worker.py`,
`worker_calls.py`).
"""
