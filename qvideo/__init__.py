"""Turn the red, green and blue channels of a clip by separate, changing angles."""
