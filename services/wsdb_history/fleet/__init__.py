"""An account's devices, whether or not they register, and the present state of each."""
