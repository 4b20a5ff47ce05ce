"""What a backend is, and the accuracy that it aims for by default."""

from l1port.types import Backend as Backend

ACCURACY = 1e-6
