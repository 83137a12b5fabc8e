"""How many threads are worth running."""

import os

from eddyline import cgroups


def available_cpus() -> int:
    """Unlike `os.cpu_count`, within the process's CPU affinity and its container's quota."""
    has_affinity = hasattr(os, "sched_getaffinity")
    allowed = len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
    quotas = [
        *cgroups.values("cpu", "cpu.max"),
        *cgroups.values("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us"),
    ]
    shares = [int(quota) // int(period) for quota, period in quotas if quota.isdigit()]
    return max(1, min([allowed, *shares]))
