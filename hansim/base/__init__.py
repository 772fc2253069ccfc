"""What everything shares: errors, units, parameters, findings, parallel work and safe writing."""
