"""The tours below a threshold, for far more cities than all cost levels can be counted for."""
