"""Rare outages by importance sampling of busy periods, on two time scales.

A busy period starts when a unit fails while none is failed and no switchover is on, and lasts until that
is so again. Its course ω, or path, can be drawn without knowing the ages of the old units, those that were
there at its start t. So for a figure that adds up a score s over busy periods,

    E Σ s = ∫ E_q[ s(t, ω) L(ω, t) / q(ω) ] dt,

where q is a law that makes outages common, and L is the density with which the pool is idle at t and old
units then fail at just those times. This is Campbell's theorem. For the sampling of cycles see V. F. Nicola,
P. Shahabuddin and M. K. Nakayama, "Techniques for fast simulation of models of highly dependable systems",
IEEE Transactions on Reliability 50 (2001).

Busy periods are short beside a life, so the old units are nearly independent, and renewal theory gives an
approximate L₀ at once: I. B. Gertsbakh, "Asymptotic methods in reliability theory", Advances in Applied
Probability 16 (1984). Every path is weighed by L₀. For some of them a simulated history of the pool gives
L − L₀, which removes the bias: a two-level estimate, as in M. B. Giles, Acta Numerica 24 (2015).

| Part | Modules |
|---|---|
| q, and ω from it | `proposal`, `histogram`, `walk`, `paths` |
| L₀ | `renewal`, `likelihood` |
| L | `history`, `likelihood`; `fleet` serves both |
| s | `long_run`, `from_new`; `down_time` and `periods` for a service level |
| The loop | `study`, `sampling` |
"""
