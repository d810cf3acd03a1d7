"""The paper's equations in plain float64, sharing no code and no shortcut with the package."""

import numpy as np


class Tracker:
    def __init__(self, tau, size):
        self.rate, self.mean, self.variance = 1 / tau, np.zeros(size), np.zeros(size)

    def score(self, value):
        spread = np.sqrt(self.variance)
        return np.divide(value - self.mean, spread, out=np.zeros_like(spread), where=spread > 0)

    def track(self, value):
        deviation = value - self.mean
        self.mean = self.mean + self.rate * deviation
        self.variance = (1 - self.rate) * (self.variance + self.rate * deviation**2)


class Layer:
    def __init__(self, weights):
        self.weights = np.array(weights, dtype=np.float64)
        self.tau = np.linspace(5, 25, len(weights))
        self.statistics = Tracker(self.tau, len(weights))
        self.potential, self.activation = np.zeros(len(weights)), np.zeros(len(weights))

    def step(self, inputs, rate):
        self.potential = self.potential * np.exp(-1 / self.tau)
        self.activation = self.activation * np.exp(-10 / self.tau)
        self.statistics.track(self.potential)
        self.potential = self.potential + self.weights @ inputs
        z = self.statistics.score(self.potential)
        self.statistics.track(self.potential)
        with np.errstate(over="ignore"):
            drive = np.tanh(z) - np.exp(-10 * z / self.tau)
        self.activation[drive > 0], self.potential[drive > 0] = drive[drive > 0], 0
        if rate:
            y = self.activation
            self.weights += rate * (np.outer(y, inputs) - np.tril(np.outer(y, y)) @ self.weights)
            self.weights /= np.linalg.norm(self.weights, axis=1, keepdims=True)
        return self.activation


class Reference:
    def __init__(self, channels, weights, gamma=1.0, warm_up=False):
        self.retina = Tracker(100, channels)
        self.layers = [Layer(matrix) for matrix in weights]
        self.gamma, self.warm_up = gamma, warm_up
        self.samples = self.learned = 0

    def step(self, x, learn):
        self.samples += 1
        if self.warm_up:
            self.retina.rate = max(0.01, 1 / self.samples)
        response = np.tanh(self.retina.score(x))
        self.retina.track(x)
        cells = np.column_stack([response, -response]).clip(min=0).ravel()
        activation = self.gamma * cells + 1 - self.gamma
        rate = 0.05 * 0.99 ** (self.learned // 10) if learn else 0
        self.learned += bool(learn)
        for layer in self.layers:
            activation = layer.step(activation, rate)
        return activation
