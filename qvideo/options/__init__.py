"""The options of a render. `declared.py` has each once; the flags and Python's keywords come from there."""
