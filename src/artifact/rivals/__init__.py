"""The methods that ours is compared with, but for the replicated one, which is in the library."""
