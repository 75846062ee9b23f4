"""The set `toy`: a simulated economy whose truth is known."""
