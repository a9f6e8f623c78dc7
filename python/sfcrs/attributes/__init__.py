"""What one program hands to the next: wavefront attributes and their file, apertures, and velocities."""
