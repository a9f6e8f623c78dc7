"""The line: its traces, its stations, its path on the map, and its surface."""
