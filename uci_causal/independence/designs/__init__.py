"""Tests for rows that belong together or were drawn with unequal chances."""
