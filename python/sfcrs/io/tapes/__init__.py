"""Field files: SEG-Y, SU and SEG-2, and what users say of their geometry."""
