"""Frame + motion → frame. It opens no file."""
