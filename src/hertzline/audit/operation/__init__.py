"""The rules of running the system, and what that costs. Frequency is judged one level up."""
