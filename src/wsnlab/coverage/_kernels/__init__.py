"""The fast ways to score a solution, each behind the referee's `Kernel`.

A kernel is a struct, which its routines call `k`, and the routines that `search/_kernel.py` lists.
`_stack.py` chooses among the kernels and puts them in front of each other.
"""
