from .run import simulate as simulate
from .scenarios import run_scenarios as run_scenarios
