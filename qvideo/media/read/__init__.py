"""From a file to upright RGB frames with their times, and to samples of sound."""
