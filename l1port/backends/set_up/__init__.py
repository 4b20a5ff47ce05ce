"""What the built-in backends share: options, units and formulations."""
