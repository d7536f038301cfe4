"""The code that runs a method with a policy, either compiled by numba or in plain Python.

Those are the two *engines*, and they share one source. Start reading with the first three modules.

main_loop         the loop that repeats a method's step and records the iterates
preparation       checks a run's arguments, and builds its loop and its state for either engine
driver            calls the loop until the run is over, and decides how it has ended
averaging         lets a run report a weighted mean of its iterates
evaluation_cache  saves a plugin from evaluating F where the run has the value already
checked_calls     calls a user's function from Python, and checks its result
residual          computes the final residual in a way that is safe from rounding
progress          the progress bar and Ctrl-C
compiling         compiles the loop and a user's functions, and compares those with the originals
closure_data      separates a user's function from its data, so that new data need no compiling
loop_cache        shares compiled loops between processes, through a cache on disk
"""
