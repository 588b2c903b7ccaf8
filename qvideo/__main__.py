"""`python -m qvideo`."""

from qvideo.cli import main

main()
