"""Epochs of observations to samples, for every format that carries ranges.

A decoder makes an `Observation` of each signal. It hands whole epochs to a `Sampler`, which adds
divergence and angles. If its format tells an epoch in parts, it hands those to an `Assembler`.
"""
