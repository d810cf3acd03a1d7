"""The parts of tools/benchmark_detection.py."""
