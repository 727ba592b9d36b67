"""From a network to its packed states and their sparse matrix of rates.

`explorer` builds a whole `chain`, unless `growth` finds it infinite. `refinement` grows a finite
state `projection` for a time bound, and `lyapunov` one for the long run. `moves` is the network as
arrays. `predicates` evaluates an expression in every state, and `distribution` bounds the
probabilities of counts. `product` is a chain in Kronecker form, which `saturation` counts.
"""
