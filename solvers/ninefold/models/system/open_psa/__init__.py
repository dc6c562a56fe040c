"""Reads a fault tree in the Open-PSA Model Exchange Format as a `/system` request."""

from ninefold.models.system.open_psa.options import FaultTreeOptions
from ninefold.models.system.open_psa.translation import read_fault_tree
from ninefold.operation import FileInput

__all__ = ["FAULT_TREE_INPUT", "FaultTreeOptions", "read_fault_tree"]

FAULT_TREE_INPUT = FileInput(
    FaultTreeOptions,
    read_fault_tree,
    {".xml": "application/xml", ".opsa": "text/xml"},
    description="A fault tree in the Open-PSA Model Exchange Format.",
    example="""<opsa-mef>
  <define-fault-tree name="cooling">
    <define-gate name="no cooling">
      <or><basic-event name="valve"/><and><basic-event name="pump A"/><basic-event name="pump B"/></and></or>
    </define-gate>
    <define-basic-event name="valve"><float value="1e-4"/></define-basic-event>
    <define-basic-event name="pump A"><float value="0.02"/></define-basic-event>
    <define-basic-event name="pump B"><float value="0.02"/></define-basic-event>
  </define-fault-tree>
</opsa-mef>
""",
)
