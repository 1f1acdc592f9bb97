"""The walk of quantum backtracking, on the live nodes of the tree of prefixes."""
