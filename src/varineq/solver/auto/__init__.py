"""`method="auto"`: Newton's method and Anderson's, with the extragradient method behind them.

`run` takes turns among `newton`, `anderson` and `extragradient`, and `stopping` alone says what is
a solution. `model` calls F and `jac`, and `geometry` and `normals` take the set apart.
"""
