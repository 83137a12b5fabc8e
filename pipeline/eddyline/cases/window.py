"""How far apart two alerts may be and still be linked. Apart, since `--help` needs it."""

from eddyline.durations import DAY

DEFAULT_WINDOW = 7 * DAY
