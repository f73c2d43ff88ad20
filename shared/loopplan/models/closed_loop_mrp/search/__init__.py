"""From constructed plans to better ones, and to a bound or a proof."""
