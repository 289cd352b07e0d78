import pytest

from queueing.station import erlang, exponential


@pytest.mark.parametrize(("load", "servers"), [(0.3, 1), (10, 14), (950, 1000)])
def test_erlang_c_agrees_with_the_birth_and_death_chain(load, servers):
    law = exponential.occupancy(load, 1, servers=servers)
    assert erlang.wait_probability(load, servers) == pytest.approx(law.exceeds(servers - 1))


def test_ten_erlangs_of_three_minute_calls_need_fourteen_agents():
    assert erlang.least_servers(10, 20 / 180, 0.8) == 14
    assert erlang.service_level(10, 14, 20 / 180) == pytest.approx(0.88835, abs=1e-5)
    assert erlang.service_level(10, 10, 1) == 0
    assert erlang.least_servers(0, 1, 0.8) == 0
