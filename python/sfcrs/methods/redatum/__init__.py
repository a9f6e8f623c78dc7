"""Moving a stack and its attributes to a horizontal datum."""
