"""Linear systems whose inverse has no negative entry.

Others state a `system` and give it to `portfolio`, or to `occupancy` if it is solved from the left.
`bicgstab`, `dissection`, `lumping` and `preconditioner` serve their own guesses too, and `krylov`
gives them residuals.
"""
