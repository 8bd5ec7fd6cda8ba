from .ddp import Ddp as Ddp
from .parallel import Parallel as Parallel
from .pattern import Pattern as Pattern
from .stream import Stream as Stream
from .verilog import Verilog as Verilog
