"""Searching for a threshold, at one duration or along a curve, and for the waveform of least energy.

`threshold.py` makes a `Problem` for each site: contacts that are far apart have one each, and the least threshold wins.
`refinement.py` climbs a ladder of ever finer resolutions, the rungs. On each, `bracket.py` brackets the threshold, from
a lead that the rung before gives it. The survey and a first rough search are remembered. They depend on the model
alone, so no result depends on what was computed before it.
"""
