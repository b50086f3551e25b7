"""Speed, memory and scale, as ratios to a peer in the same run. Each module is a command."""
