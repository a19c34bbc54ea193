"""Why a schedule is as it is: which limit binds, why a unit runs, and what either costs."""
