"""The token, and the settings that keep Ray from reaching out."""

import os
import secrets
import site
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import platformdirs

from cluster.errors import ClusterError
from cluster.home import makespan_home
from cluster.nodes import dashboard

_EVERYWHERE = {
    "RAY_AUTH_MODE": "token",
    "no_proxy": "*",  # a web proxy is not to see the token
    "RAY_USAGE_STATS_ENABLED": "0",
    # A head still reports that reports are off, unless it has nowhere to send that.
    "RAY_USAGE_STATS_REPORT_URL": "disabled",
    # Under `uv run`, Ray would upload the working folder and build an environment from it.
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
}
# Despite its name, the one way to make loopback a node's address on Linux. It also stops Ray from
# opening a socket toward a public DNS server to learn its own address.
_LOOPBACK_ONLY = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
_ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"], "1"
)
_QUIET = {  # for drivers too
    "RAY_event_stats": "0",
    "RAY_task_events_report_interval_ms": "10000",
    "RAY_ray_events_report_interval_ms": "10000",
    "RAY_report_worker_backlog_interval_ms": "10000",
    "RAY_io_context_monitor_probe_interval_ms": "10000",
}
_NODE_DEFAULTS = {
    **_QUIET,
    "RAY_worker_niceness": "0",  # at Ray's 15, any other load all but stops the search
    # Runs last seconds to days, so Ray's housekeeping can be less eager, and leave the cores to search.
    "RAY_raylet_report_resources_period_milliseconds": "1000",
    "RAY_memory_monitor_refresh_ms": "1000",
    "RAY_raylet_check_gc_period_milliseconds": "1000",
    "RAY_kill_idle_workers_interval_ms": "1000",
    "RAY_object_manager_timer_freq_ms": "500",
    "RAY_local_fs_monitor_interval_ms": "2000",
    "RAY_debug_dump_period_milliseconds": "60000",
    "RAY_DASHBOARD_AGGREGATOR_AGENT_CHECK_MAIN_THREAD_LIVENESS_INTERVAL_SECONDS": "2",
    "RAY_DASHBOARD_AGGREGATOR_AGENT_PUBLISHER_MAX_BUFFER_SEND_INTERVAL_SECONDS": "5",
    "SCAN_EVENT_DIR_INTERVAL_SECONDS": "20",
    "GCS_CHECK_ALIVE_INTERVAL_SECONDS": "15",
    "RAY_DASHBOARD_AGENT_CHECK_PARENT_INTERVAL_S": "2",
    "RAY_DASHBOARD_AGENT_POLL_INTERVAL_S": "5",
    "REPORTER_UPDATE_INTERVAL_MS": "10000",
    "METRICS_RECORD_INTERVAL_S": "60",
    "RAY_DASHBOARD_STARTUP_TIMEOUT_S": "150",
    "RAY_DASHBOARD_SUBPROCESS_MODULE_WAIT_READY_TIMEOUT": "120",
}
USERS_HOME = "MAKESPAN_USERS_HOME"  # what HOME was before a node got its own
PYTHON = "MAKESPAN_PYTHON"  # the interpreter of a node


def state_folder() -> Path:
    return makespan_home() / "cluster"


@dataclass(frozen=True)
class Token:
    secret: str = field(repr=False)
    source: str  # where the user finds it


def find_token(create: bool = False) -> Token:
    """Our own file, the only one that this writes, comes before Ray's, which Ray may make at any time."""
    if secret := os.environ.get("RAY_AUTH_TOKEN", "").strip():
        return Token(secret, "RAY_AUTH_TOKEN")
    if named := os.environ.get("RAY_AUTH_TOKEN_PATH"):
        return _read_token(Path(named))
    ours = state_folder() / "token"
    for path in (ours, Path.home() / ".ray" / "auth_token"):
        if os.path.exists(path):
            return _read_token(path)
    if not create:
        raise ClusterError(
            "the cluster's token is needed. `makespan cluster token` prints it on the head. "
            "Put it in RAY_AUTH_TOKEN, or in a file named by RAY_AUTH_TOKEN_PATH."
        )
    ours.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile("w", dir=ours.parent) as draft:  # readable by its owner alone
        print(secrets.token_hex(32), file=draft, flush=True)
        with suppress(FileExistsError):  # another command was first, and its token stands
            os.link(draft.name, ours)
    return _read_token(ours)


def _read_token(path: Path) -> Token:
    try:
        secret = path.read_text(errors="replace").strip()
    except OSError as error:
        raise ClusterError(f"cannot read the cluster's token from {path}: {error.strerror}") from None
    if not secret:
        raise ClusterError(f"{path} should hold the cluster's token, but is empty")
    return Token(secret, str(path))


def node_environment(folder: Path, token: Token, loopback: bool) -> dict[str, str]:
    """The environment of a node's processes. Makes them a home in the private `folder`."""
    home = folder / "home"
    home.mkdir()
    # Without this file, a head asks cloud metadata addresses where it is running.
    (home / "ray_bootstrap_config.yaml").write_text("{}\n")
    (home / "token").touch(0o600)
    (home / "token").write_text(token.secret)
    environment = {**_NODE_DEFAULTS, **os.environ, **_EVERYWHERE, **_ONE_THREAD}
    for name in ("RAY_ADDRESS", "RAY_AUTH_TOKEN", *_LOOPBACK_ONLY):
        environment.pop(name, None)
    cache = os.environ.get("MAKESPAN_CACHE") or platformdirs.user_cache_dir("makespan")
    return {
        **environment,
        **(_LOOPBACK_ONLY if loopback else {}),
        "HOME": str(home),
        "TMPDIR": str(home),  # the dashboard puts sockets there, so it too must be short
        "RAY_START_HOOK": f"{__name__}.{adjust_start.__name__}",
        PYTHON: sys.executable,
        "RAY_AUTH_TOKEN_PATH": str(home / "token"),
        # What would otherwise move with HOME.
        USERS_HOME: str(Path.home()),
        "MAKESPAN_HOME": str(makespan_home()),
        "MAKESPAN_CACHE": os.path.abspath(cache),
        "PYTHONUSERBASE": site.getuserbase(),
    }


def adjust_start(parameters: Any, head: bool) -> None:
    """`ray start` calls this. It sets what that command has no option for."""
    dashboard.start_through_here()
    parameters.ray_client_server_port = None  # a process and a fixed port that nothing here uses
    if parameters.dashboard_port == 0:
        parameters.dashboard_port = None  # the first free one from 8265 on


@contextmanager
def client_settings(token: Token) -> Iterator[None]:
    """Sets this process up to talk to a cluster, whether or not it has imported Ray already.

    `RAY_ADDRESS` is hidden meanwhile, so find the head first.
    """
    # A client takes its address from its node, so it never needs to find one out.
    settings = {**_EVERYWHERE, **_LOOPBACK_ONLY, "RAY_AUTH_TOKEN": token.secret}
    # These overrule the address given to Ray's job client, and its `auto` is any cluster on the machine.
    settings |= {"RAY_ADDRESS": "", "RAY_API_SERVER_ADDRESS": ""}
    settings |= {name: value for name, value in _QUIET.items() if name not in os.environ}
    before = {name: os.environ.get(name) for name in settings}
    os.environ.update(settings)
    try:
        from ray._private import ray_constants
        from ray._raylet import AuthenticationTokenLoader

        ray_constants.ENABLE_RAY_CLUSTER = False
        ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV = False
        ray_constants.RAY_DISABLE_FAILURE_SIGNAL_HANDLER = True  # it takes SIGTERM for a crash
        AuthenticationTokenLoader.instance().reset_cache()
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
