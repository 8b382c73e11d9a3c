"""Common ground: what every package knows about recordings and decompositions."""
