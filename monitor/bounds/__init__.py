"""The mathematics of the test."""
