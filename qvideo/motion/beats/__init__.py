"""Finding the beats of a sound: its onsets, their tempo, and the beats on them. See docs/reference/beats.md."""
