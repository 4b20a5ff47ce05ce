"""The seeded problems of the suites."""
