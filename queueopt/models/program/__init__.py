"""Any LP or MILP, from an .lp or .mps file."""

from pydantic import Field

from queueopt.schema import File, Keys, Positive


class Instance(Keys):
    """Any LP or MILP in an .lp or .mps file, solved by HiGHS and checked."""

    for_some_commands = ("time_limit",)

    program: File = Field(description="The file, in CPLEX's LP format or in MPS. It may be packed.")
    time_limit: Positive | None = Field(
        None, description="After so many seconds, give bounds in place of the optimum."
    )
