"""The results of searches, their JSON, and tables of routes."""
