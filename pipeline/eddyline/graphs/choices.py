"""The values that options take. Apart, so that the command line's help imports nothing heavy."""

from numbers import Integral

from eddyline.errors import SettingsError

CYCLE_ALGORITHMS = ("auto", "johnson", "read-tarjan", "v-fec", "t-fec")
DEVICES = ("cpu", "gpu")
MOTIF_SHAPES = {
    3: ("path", "triangle"),
    4: ("star", "path", "tailed_triangle", "cycle", "diamond", "clique"),
}
SET_FORMS = ("auto", "sorted", "hashed", "bitset", "roaring")
KERNELS = ("auto", "avx512", "avx2", "portable")
ORDERS = ("degeneracy", "approximate-degeneracy", "degree", "triangles")
SIMILARITIES = (
    "jaccard",
    "overlap",
    "adamic-adar",
    "resource-allocation",
    "common-neighbours",
    "total-neighbours",
    "preferential-attachment",
)
CLUSTER_METHODS = ("louvain", "label-propagation", "jarvis-patrick")


def check_whole(name: str, value: object, least: int, most: int = 2**32 - 1) -> None:
    if value is not None and not (isinstance(value, Integral) and least <= int(value) <= most):
        raise SettingsError(f"{name} must be a whole number from {least} to {most}, not {value!r}")


def check_seed(seed: int) -> None:
    check_whole("the seed", seed, 0, 2**64 - 1)


def check_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise SettingsError(f"{name} {value!r} is not one of {', '.join(choices)}")
