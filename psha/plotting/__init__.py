"""What the features' figures and printed tables share: base maps, palettes, labels and words."""
