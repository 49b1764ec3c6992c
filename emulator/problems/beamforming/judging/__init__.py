"""From a finished run or solve to its Result."""
