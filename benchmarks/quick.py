"""The headline ratios in under ten minutes: one round each, and a network of a fifth of the size.

python -m benchmarks.quick
"""

from benchmarks import kernel, network

PYLONS = 20_000

if __name__ == "__main__":
    kernel.main(rounds=1)
    network.main([PYLONS], rounds=1, compared=PYLONS)
