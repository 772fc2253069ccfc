"""The switched-capacitor compressed-sensing integrator."""
