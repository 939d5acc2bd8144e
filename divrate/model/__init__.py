"""The model of growing and dividing cells: its options, its steady state, its simulation."""
