"""A problem with data and a metric: logistic regression, trained on small batches."""

import numpy as np

import varineq as vi


def problem(features=20, examples=500, batch=10):
    data_rng = np.random.default_rng(0)  # every run gets the same data
    scales = np.geomspace(0.1, 10, features)  # the features are in very different units
    inputs = data_rng.standard_normal((2 * examples, features)) * scales
    true_weights = data_rng.standard_normal(features) / scales
    labels = np.sign(inputs @ true_weights + data_rng.logistic(size=2 * examples))
    # Each row is an input times its label, so the row's loss is log(1 + exp(−row·w)).
    train, test = np.split(inputs * labels[:, None], 2)

    def gradient(w, rows):
        return -((1 - np.tanh(rows @ w / 2)) / 2) @ rows / len(rows)

    def sample(w, rng):  # the gradient on a random batch
        return gradient(w, train[rng.integers(0, examples, batch)])

    def test_loss(w):
        return np.logaddexp(0, -test @ w).mean()

    return vi.Problem(
        lambda w: gradient(w, train),
        sample=sample,
        start=np.zeros(features),
        metrics={"test_loss": test_loss},
    )
