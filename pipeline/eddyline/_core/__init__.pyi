from . import allocator as allocator
from . import forest as forest
from . import graphs as graphs
from . import pattern as pattern
from . import stream as stream
from . import text as text
from . import wire as wire
