"""The nadir by plain numerical integration of the swing equation."""

import numpy as np


def integrated_nadir_hz(lost_mw, inertia_mws, damping, ramps, frequency_hz=50, until_s=30.0, step_s=0.002):
    """`ramps` lists each response as (MW, seconds to deliver it). All else may be arrays. Uses the midpoint rule."""
    drop = deepest = np.zeros(np.shape(lost_mw))

    def rate(t, drop):
        given_mw = sum(mw * np.minimum(t / np.maximum(seconds, 1e-12), 1) for mw, seconds in ramps)
        return (lost_mw - given_mw - damping * drop) * frequency_hz / (2 * inertia_mws)

    for t in np.arange(0, until_s, step_s):
        drop = drop + step_s * rate(t + step_s / 2, drop + step_s / 2 * rate(t + 1e-9, drop))
        deepest = np.maximum(deepest, drop)
    return deepest
