"""Error bars by linear response (Giordano, Broderick and Jordan, arXiv:1506.04088).

Tilting the density by t·θ moves the optimum of the free energy, and the derivative of any mean with respect to t
estimates its covariance with θ. Those derivatives are the inverse of the free energy's Hessian. That Hessian is as
sparse as the graph, so the elimination that solves a block inverts it too.
"""
