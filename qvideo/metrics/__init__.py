"""Figures about a video: temporal and colour consistency (TC and CC), and flashes."""
