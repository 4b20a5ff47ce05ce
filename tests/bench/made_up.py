"""Benchmark rows that were never measured."""

HARDWARE = {"processor": "Chip", "cores": 2, "blas": "openblas 1", "threads": 1}


def race(times, problem="p", taus=100, group="synthetic", **changes):
    """One setting's rows, from each backend's time. `changes` are by backend."""
    shared = {"problem": problem, "group": group, "content": problem, "periods": 9, "assets": 4}
    shared |= {"taus": taus, "accuracy": 1e-6, "verdict": "agrees", "note": "", "error": 1e-12}
    shared |= {"certified": taus, "good": taus, "claimed": taus, "untrue": 0, "repeats": 9}
    shared |= {"hardware": HARDWARE, "versions": {"osqp": "1"}, "finished": "2026", "code": "a"}
    return [
        shared
        | {"key": name, "backend": name, "time": time, "spread": time / 50}
        | {"ratio": time / times["homotopy"]}
        | changes.get(name, {})
        for name, time in times.items()
    ]
