"""Arrays in, optimum out: linear programs, HiGHS, Gurobi and the worker process. Nothing here knows of power."""
