"""The page's side of cases: the queue, accounts and verdicts."""
