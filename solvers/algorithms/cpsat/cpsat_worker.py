"""The search process of `cpsat`."""

from solvers.peers.child import await_request, send
from solvers.peers.cpsat_search import search
from solvers.peers.messages import Request

if __name__ == "__main__":
    search(Request(*await_request()), send)
