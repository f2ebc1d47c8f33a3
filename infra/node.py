"""One Ray node on loopback, until it is ended.

    node.py head PORT FOLDER JOB_SERVER_PORT
    node.py worker PORT CPUS

`ray start --address` is made for other machines, and looks up this one's outside address. Several
nodes on one machine are started as `ray.cluster_utils` does it. stack.py sets the environment.
"""

import sys
import time

from ray._private.node import Node
from ray._private.parameter import RayParams
from ray._private.utils import write_ray_address

OBJECT_STORE_BYTES = 2**30


def serve(role: str, port: str, detail: str, job_server_port: str = "") -> None:
    if role == "head":
        own = {"gcs_server_port": int(port), "num_cpus": 0, "temp_dir": detail}
        own |= {"dashboard_host": "127.0.0.1", "dashboard_port": int(job_server_port)}
    else:
        own = {"gcs_address": f"127.0.0.1:{port}", "num_cpus": int(detail)}
    parameters = RayParams(
        node_ip_address="127.0.0.1",
        num_gpus=0,
        object_store_memory=OBJECT_STORE_BYTES,
        min_worker_port=0,
        max_worker_port=0,
        dashboard_agent_listen_port=0,
        include_dashboard=role == "head",  # the job server is a part of it
        include_log_monitor=False,
        no_monitor=True,
        **own,
    )
    node = Node(parameters, head=role == "head")
    if role == "head":
        # Without this, a submitted job might join any other cluster of this machine.
        write_ray_address(node.gcs_address, detail)
    print("ready", flush=True)
    while not (dead := node.dead_processes()):
        time.sleep(1)
    sys.exit(f"Ray's {dead[0][0]} has ended. Its logs are in {node.get_logs_dir_path()}.")


if __name__ == "__main__":
    serve(*sys.argv[1:])
