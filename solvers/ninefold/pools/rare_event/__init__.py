"""Rare outages by importance sampling of busy periods.

A busy period starts when a unit fails while none is failed and no switchover is on, and lasts until that
is so again. Its course ω, the times of its failures and repairs, can be drawn without knowing the units'
ages. So for a figure that adds up a score s over busy periods,

    E Σ s = ∫ E_q[ s(t, ω) L(ω | the ages at t) / q(ω) ] dt,

where q is a law that makes outages common, and L is the density with which units of those ages fail at just
those times. This is Campbell's theorem; the sampling of cycles from a plain run is that of V. F. Nicola,
P. Shahabuddin and M. K. Nakayama, "Techniques for fast simulation of models of highly dependable systems",
IEEE Transactions on Reliability 50 (2001).

`proposal` is q, `paths` draws ω, and a `Fleet` gives L: from simulated ages in `ageing`, or from renewal
theory in `pools.two_scales`. `long_run` and `from_new` hold the scores, and `sampling` the loop.
"""
