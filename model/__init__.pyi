from .block import Model as Model
from .pipeline import PipelineModel as PipelineModel
from .pipeline import model_of as model_of
