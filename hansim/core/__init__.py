"""What every system shares: parameters, the System and Result types, errors."""
