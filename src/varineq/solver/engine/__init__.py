"""What runs a method with a policy, as compiled code or in Python.

main_loop     the one loop around every method
averaging     reports a weighted mean of the iterates in their place
billing       spares a plugin the calls of F whose values the run already has
setup         checks the arguments, and makes the loop and its state for either engine
driver        advances the loop a batch at a time, and decides how the run has ended
calling       calls a user's function from Python
compiling     compiles the loop and a user's functions, and compares them with the originals
closure_data  separates a user's function from its data, so that new data need no compiling
"""
