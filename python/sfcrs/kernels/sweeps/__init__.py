"""Many operators on one gather: their semblance, their Newton steps and their stacks."""
