"""`qvideo studio`: a page on which a look is seen and heard while it is made. `server.py` starts it."""
