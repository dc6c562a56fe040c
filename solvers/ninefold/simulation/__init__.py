"""What the simulations of pools and of systems share. Only `compiler` and `draws` load Numba."""
