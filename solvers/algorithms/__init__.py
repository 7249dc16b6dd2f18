"""A folder for each paper, and one for each solver of our own.

ists_sgs_hybrid    Beck, Feng and Watson 2011
hea                Cheng, Peng and Lü 2013
lw                 Grimes and Hebrard 2015
ijar_brucker       Streeter and Smith 2006
hls_mip_probing    Beck and Refalo 2002
tabu, memetic, lcg, punctual, portfolio    ours
cpsat              a peer to compare with
"""
