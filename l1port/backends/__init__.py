"""The protocol, the registry, and one file per solver."""
