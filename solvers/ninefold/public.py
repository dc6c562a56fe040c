"""The names that `import ninefold` offers. A release never removes one."""

from ninefold.catalog import solve
from ninefold.errors import Fault, InvalidRequestError, NinefoldError, UnsolvableError
from ninefold.laws.forms import (
    DeterministicLaw,
    EarliestLaw,
    EmpiricalLaw,
    ErlangLaw,
    ExponentialLaw,
    GammaLaw,
    HyperexponentialLaw,
    Law,
    LognormalLaw,
    MixtureLaw,
    SequenceLaw,
    UniformLaw,
    WeibullLaw,
)
from ninefold.models.hyperexp.contract import HyperexpAnswer, HyperexpRequest, Orders
from ninefold.models.hyperexp.solve import solve_hyperexp
from ninefold.models.inspection import Economics, InspectionAnswer, InspectionRequest, solve_inspection
from ninefold.models.interrupted import InterruptedAnswer, InterruptedRequest, solve_interrupted
from ninefold.models.markov import MarkovAnswer, MarkovRequest, MarkovState, MarkovTransition, solve_markov
from ninefold.models.series import SeriesAnswer, SeriesRequest, solve_series
from ninefold.models.system import SystemAnswer, SystemRequest, solve_system
from ninefold.models.system.blocks import (
    ComponentBlock,
    FixedBlock,
    GroupBlock,
    HyperexpBlock,
    InspectionBlock,
    InterruptedBlock,
    MarkovBlock,
    NetworkBlock,
    NetworkLink,
    NetworkNode,
    ProofTestPlan,
    RefBlock,
    ReplacementPlan,
    ScheduledBlock,
    SeriesBlock,
)
from ninefold.models.system.contract import CommonCause, RepairCrew
from ninefold.over_time.sla import Sla, Tier
from ninefold.progress import watching
from ninefold.records.fitting.contract import FitAnswer, FitRequest
from ninefold.records.fitting.inputs import Exposure, FileSource, Record, RecordLists, SourceColumn
from ninefold.records.fitting.solve import solve_fit
from ninefold.version import __version__

__all__ = [
    "CommonCause",
    "ComponentBlock",
    "DeterministicLaw",
    "EarliestLaw",
    "Economics",
    "EmpiricalLaw",
    "ErlangLaw",
    "ExponentialLaw",
    "Exposure",
    "Fault",
    "FileSource",
    "FitAnswer",
    "FitRequest",
    "FixedBlock",
    "GammaLaw",
    "GroupBlock",
    "HyperexpAnswer",
    "HyperexpBlock",
    "HyperexpRequest",
    "HyperexponentialLaw",
    "InspectionAnswer",
    "InspectionBlock",
    "InspectionRequest",
    "InterruptedAnswer",
    "InterruptedBlock",
    "InterruptedRequest",
    "InvalidRequestError",
    "Law",
    "LognormalLaw",
    "MarkovAnswer",
    "MarkovBlock",
    "MarkovRequest",
    "MarkovState",
    "MarkovTransition",
    "MixtureLaw",
    "NetworkBlock",
    "NetworkLink",
    "NetworkNode",
    "NinefoldError",
    "Orders",
    "ProofTestPlan",
    "Record",
    "RecordLists",
    "RefBlock",
    "RepairCrew",
    "ReplacementPlan",
    "ScheduledBlock",
    "SequenceLaw",
    "SeriesAnswer",
    "SeriesBlock",
    "SeriesRequest",
    "Sla",
    "SourceColumn",
    "SystemAnswer",
    "SystemRequest",
    "Tier",
    "UniformLaw",
    "UnsolvableError",
    "WeibullLaw",
    "__version__",
    "solve",
    "solve_fit",
    "solve_hyperexp",
    "solve_inspection",
    "solve_interrupted",
    "solve_markov",
    "solve_series",
    "solve_system",
    "watching",
]
