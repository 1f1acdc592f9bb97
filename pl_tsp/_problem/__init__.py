"""Instances of the travelling salesperson problem."""
