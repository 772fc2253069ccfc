"""The fast engine: an event-driven model of an encoder's circuit, calibrated on ngspice."""
