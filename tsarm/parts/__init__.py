"""Trade tables larger than memory: split them once, and work on a part at a time."""
