"""Kernels: the banks that users ask for, their fit to training rows, and their Gram matrices."""
