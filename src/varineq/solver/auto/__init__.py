"""`method="auto"`: Newton's method and Anderson's, with the extragradient method behind them.

`run` takes turns among `newton` and `extragradient`, and `stopping` alone says what is a solution.
`model` calls F and finds its Jacobian, and `geometry` and `normals` take the set apart.
"""
