"""Adds `faulty` to the registry when a process imports that. Ray's own processes never pay for it."""

import sys
from importlib.machinery import PathFinder


class RegistryFinder:
    @staticmethod
    def find_spec(name, path, target=None):
        if name != "solvers.running.registry":
            return None
        spec = PathFinder.find_spec(name, path)
        load = spec.loader.exec_module

        def load_and_register(module):
            load(module)
            module._CLASSES["faulty"] = "faulty_solver:Faulty"

        spec.loader.exec_module = load_and_register
        return spec


sys.meta_path.insert(0, RegistryFinder)
