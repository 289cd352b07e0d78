"""`simulate`: a station of any kind, beside what `solve` says of it."""

from dataclasses import replace

from queueopt.answer import Answer, Run
from queueopt.key_use import warn
from queueopt.models.network.simulate import simulate as simulate_network
from queueopt.models.station import Instance
from queueopt.models.station.as_network import at_the_top, network_instance, speaking_of_the_station
from queueopt.models.station.sizing import least_servers


def simulate(instance: Instance, run: Run) -> Answer:
    with speaking_of_the_station():
        is_sized = instance.servers == "least"
        if "confirm" in instance.model_fields_set and not is_sized:
            warn("confirm has no effect on simulate, whose length is set by --customers.")
        servers = least_servers(instance).servers if is_sized else instance.servers or 1
        answer = at_the_top(simulate_network(network_instance(instance, servers), run))
    note = f"The station has the {servers} servers that `solve` finds for the target."
    return replace(
        answer,
        values={"servers": servers if isinstance(servers, int) else None, **answer.values},
        notes=[*[note] * is_sized, *answer.notes],
    )
