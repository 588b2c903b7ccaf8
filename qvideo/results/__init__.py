"""The files that renders and batches leave: how each is written, recognised and read."""
