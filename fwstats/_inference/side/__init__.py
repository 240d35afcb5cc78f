"""The test of Z."""

from fwstats._inference.side.given_blocks import block_codes
from fwstats._inference.side.permutation import SideTest, side_test

__all__ = ["MIN_SHUFFLES", "N_SHUFFLES", "SideTest", "block_codes", "side_test"]

# With fewer shuffles than the least, no p-value could reach 0.05.
MIN_SHUFFLES, N_SHUFFLES = 19, 999
