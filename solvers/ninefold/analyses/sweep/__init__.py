"""`/{model}/sweep`: a model's answer at every point of a grid."""
