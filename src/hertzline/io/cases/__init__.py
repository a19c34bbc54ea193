"""Cases from folders, workbooks and DataFrames, and back."""
