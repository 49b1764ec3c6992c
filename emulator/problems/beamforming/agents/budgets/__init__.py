"""`budgets` and `fixed_budgets`: each Tx fits its beams to every estimate, within what it has agreed with each peer."""
