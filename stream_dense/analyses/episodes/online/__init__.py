"""ApproxDP online: one lane for each candidate start, and their proven bound.

A lane splits each of its edges, worth q units, between the two ends. If no node has held more than
`peak` units, no subgraph is denser than peak / q. A search that cannot bring a node under the
lane's cap gives a *witness*: a real subgraph that is denser than cap / q.

Level ℓ keeps `profit`, the best witnessed sum of ℓ intervals, and `bound`. Each of its entries has
a lane, and stands for every start from its own to the next entry's. An entry's `prefix` is
profit[ℓ−1] before its start, and its `last_bound` is bound[ℓ−1] at the last of its starts. With the
allowance A[ℓ] = ε_dp · profit[k] · (ℓ − 1) / (k − 1), which only grows:

1. profit[ℓ] = max(prefix + witness). Every term is a real timeline.
2. bound[ℓ] = max(last_bound + peak / q). For any start that the entry stands for, the first term
   bounds what precedes it, and the second what follows.
3. A lane's cap is the least (1 + ε_ds) · q · (profit[ℓ] − prefix) over its levels.
4. An entry takes over later starts while last_bound ≤ (1 + ε_ds) · prefix + A[ℓ]. Its lane holds
   every edge that theirs would.

Suppose that bound[ℓ−1] ≤ (1 + ε_ds) · profit[ℓ−1] + A[ℓ−1] at every tick. A new entry then meets
the inequality of rule 4, which that rule keeps true. By rule 3, its peak / q is at most
(1 + ε_ds) · (profit[ℓ] − prefix). The sum of the two is the claim for ℓ. At ℓ = k it reads
bound[k] ≤ (1 + ε_ds + ε_dp) · profit[k], and ε_ds + ε_dp = ε.
"""
