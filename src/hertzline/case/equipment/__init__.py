"""The records of what is connected to the grid."""
