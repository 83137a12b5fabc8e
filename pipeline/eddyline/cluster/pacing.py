"""How long a task searches, and into how many shares its remainder is divided.

Nobody knows how much work a share holds. Too few shares leave threads idle; too many swamp the
client, which spends some milliseconds on each, however little it holds.
"""

from eddyline.cluster.shares import Share

TASKS_FOR_EACH_THREAD = 2
"""One to run, and one at hand for when that ends."""
TASK_SECONDS = 0.5
SHORT_TASK_SECONDS = 0.1
"""While some threads have no share."""
SECONDS_FOR_EACH_SHARE = 0.015
"""Tasks last longer on a large cluster, so that no more of them end in a second."""
_MOST_PARTS = 3


def task_seconds(shares: int, threads: int) -> float:
    """`shares` counts those that wait and those that run."""
    least = SHORT_TASK_SECONDS if shares < threads else TASK_SECONDS
    return max(least, SECONDS_FOR_EACH_SHARE * shares)


def divided(remainder: Share, shares: int, threads: int) -> list[Share]:
    """Most branches are small, so a part of several is likelier to be worth a task."""
    return remainder.deal(min(max(TASKS_FOR_EACH_THREAD * threads - shares, 1), _MOST_PARTS))
