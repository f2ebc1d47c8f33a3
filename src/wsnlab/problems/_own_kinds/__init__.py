"""Kinds of problem that users register with `wsnlab.kind`.

=============  =================================================================================
registration   the decorator, and the class as a plug-in
arguments      the keys of `[problem]`, checked by the annotations of the class's arguments
files          the files that those keys name, on their way to the workers
methods        calling the methods of one of the class's objects, and checking their answers
compiled       methods that Numba has compiled, as routines that a kernel can call
decoding       the compiled form of `Encoding.decode`
kernels        the kernels that score a vector through those methods
instance       one of the class's objects, as the referee sees it
kind           the class, as studies and reports see it
samples        small kinds of our own, for compiling and for checking algorithms
=============  =================================================================================
"""
