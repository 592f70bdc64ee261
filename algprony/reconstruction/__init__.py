"""The pipeline from moments to a checked result."""
