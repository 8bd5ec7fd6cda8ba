from .block import Core as Core
from .block import SourceCore as SourceCore
from .controller import Controller as Controller
from .controller import core_of as core_of
from .pipeline import Pipeline as Pipeline
from .video import carry_marks as carry_marks
from .video import subpixels as subpixels
