"""Making traces: stacks, partial stacks, migration and redatuming."""
