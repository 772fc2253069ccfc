"""Speed and memory targets. Each module's `run()` yields its measurements."""
