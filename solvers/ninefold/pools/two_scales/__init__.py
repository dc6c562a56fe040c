"""Two time scales: busy periods that are short beside a life, among units that renew independently.

Hot spares make the units independent alternating renewal processes, but for waiting in the shop; cold spares
make the n positions independent renewal processes, but for outages. So the ages need no simulation. With u
the renewal density, a unit that is up at the start t of a busy period fails s later with the density

    u(t + s) S(s) / A(t),

where A is its availability and S the chance that a new unit lasts s. For cold spares S(s) is E S(s + R): the
position's last failure was repaired by t. This is exact for a constant u, and is the form of B. V. Gnedenko
and A. D. Solovyev's theory of fast repair; see I. B. Gertsbakh, "Asymptotic methods in reliability theory",
Advances in Applied Probability 16 (1984). The busy periods are those of `pools.rare_event`. Each thing left
out adds its own term to the error, so that `auto` goes on to another method where it counts.
"""
