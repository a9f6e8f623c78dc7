"""What every floor needs: errors, axes, units, headers, and the declaration of parameters."""
