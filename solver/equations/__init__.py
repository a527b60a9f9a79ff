"""The AC network equations and their derivatives, in the variables of one state."""
