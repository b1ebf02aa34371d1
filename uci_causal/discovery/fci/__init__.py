"""FCI, which allows for hidden common causes."""
