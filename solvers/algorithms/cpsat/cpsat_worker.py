"""The search process of `cpsat`."""

from solvers.algorithms.cpsat.cpsat_search import search
from solvers.algorithms.cpsat.messages import Request
from solvers.engines.children.child import await_request, send

if __name__ == "__main__":
    search(Request(*await_request()), send)
