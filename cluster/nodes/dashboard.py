"""Ray's dashboard, made to leave the cores to search.

It has a process for each of its modules, and asks each every second whether it lives. Together they take a
fiftieth of a core while nobody looks, and Ray has no setting for that. Here a module starts when a request
first needs it, and is asked less often.
"""

import asyncio
import runpy
import sys
from typing import Any

_REST_SECONDS = 20
_START_SECONDS = 120
_EAGER = "NodeHead"  # it gathers what the first page shows


def start_through_here() -> None:
    """In the process of `ray start`."""
    from ray._private import ray_constants, services

    start = services.start_ray_process

    def starting(command: list[str], process_type: str, *arguments: Any, **options: Any) -> Any:
        if process_type == ray_constants.PROCESS_TYPE_DASHBOARD and command[1].endswith("dashboard.py"):
            command = [command[0], "-P", "-m", __name__, *command[1:]]
        return start(command, process_type, *arguments, **options)

    services.start_ray_process = starting


def _run(script: str) -> None:
    from ray.dashboard.head import DashboardHead
    from ray.dashboard.subprocesses.handle import SubprocessModuleHandle

    handle: Any = SubprocessModuleHandle
    start, await_ready = handle.start_module, handle.wait_for_module_ready
    check, forward = handle._do_once_health_check, handle.proxy_request
    starts: dict[Any, asyncio.Task[None]] = {}

    def is_wanted(module: Any) -> bool:
        return module in starts or module.module_cls.__name__ == _EAGER

    async def bring_up(module: Any) -> None:
        start(module)
        await asyncio.to_thread(module.parent_conn.poll, _START_SECONDS)
        await_ready(module)

    async def forward_once_up(module: Any, *arguments: Any) -> Any:
        if not is_wanted(module):
            starts[module] = asyncio.create_task(bring_up(module))
        if module in starts:
            await asyncio.shield(starts[module])
        return await forward(module, *arguments)

    async def check_and_rest(module: Any) -> None:
        await check(module)
        await asyncio.sleep(_REST_SECONDS)

    handle.start_module = lambda module: is_wanted(module) and start(module)
    handle.wait_for_module_ready = lambda module: is_wanted(module) and await_ready(module)
    handle._do_once_health_check, handle.proxy_request = check_and_rest, forward_once_up
    head: Any = DashboardHead
    measure = head._record_dashboard_metrics
    head._record_dashboard_metrics = lambda self, modules: measure(self, list(filter(is_wanted, modules)))
    runpy.run_path(script, run_name="__main__")


if __name__ == "__main__":
    del sys.argv[0]
    _run(sys.argv[0])
