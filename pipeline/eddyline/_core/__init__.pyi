from . import forest as forest
from . import graphs as graphs
from . import text as text
