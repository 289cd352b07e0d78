"""The general replay: event by event, for any speed, any room, and an autoscaler.

Under a speed that follows the queue, all busy servers work at one pace. Finishes are then kept on
a clock of work, so that a change of speed moves none of them.
"""

from dataclasses import dataclass

import numpy as np

from mpr.model.pool import Autoscaler
from mpr.pool.recursion import read_only
from mpr.pool.scaling import Scaler, Scaling, look, ready_at
from mpr.pool.scene import Scene
from mpr.pool.steps import step_at
from queueing.numerics.arrays import Floats, Ints
from queueing.numerics.compiled import kernel

_ARRIVE, _FINISH, _QUIT, _CHANGE, _LOOK = range(5)
_ROOM_SHARE = 1e-10  # by which rounding may overfill a room of work


@dataclass(frozen=True, eq=False)
class Events:
    wait: Floats  # NaN if lost, infinite if never served
    service: Floats
    server: Ints  # from 0: the one that fell free last
    freed_by: Ints  # the job at whose finish this one started, or -1
    ranks: Ints  # the places of its arrival, start and leaving among all events, or -1
    fullest: float  # the most unfinished work
    scaling: Scaling | None


def run_events(scene: Scene) -> Events:
    pool, count = scene.pool, len(scene.times)
    scaler = Scaler.of(pool.servers if isinstance(pool.servers, Autoscaler) else None, count)
    found = _simulate(
        read_only(scene.times),
        read_only(scene.trace.work),
        read_only(scene.patience),
        read_only(scene.speeds),
        scene.coupled,
        *scene.steps,
        scaler,
        min(pool.room or count, count),
        float(pool.work_room or np.inf),
        scene.tie,
    )
    return Events(*found, scaler.record())


@kernel
def _push(keys: Floats, jobs: Ints, size: int, key: float, job: int) -> int:
    """The heap counts from 1. Returns its new size."""
    place = size + 1
    while place > 1 and keys[place // 2] > key:
        keys[place], jobs[place] = keys[place // 2], jobs[place // 2]
        place //= 2
    keys[place], jobs[place] = key, job
    return size + 1


@kernel
def _pop(keys: Floats, jobs: Ints, size: int) -> int:
    place, child = 1, 2
    while child < size:
        child += keys[child + 1] < keys[child]
        if keys[child] >= keys[size]:
            break
        keys[place], jobs[place] = keys[child], jobs[child]
        place, child = child, 2 * child
    keys[place], jobs[place] = keys[size], jobs[size]
    return size - 1


@kernel
def _simulate(  # noqa: C901  (one loop, so that its state stays in registers)
    arrivals: Floats,
    work: Floats,
    patience: Floats,
    speeds: Floats,
    coupled: bool,
    ends: Floats,
    levels: Ints,
    origin: float,
    scaler: Scaler,
    room: int,
    work_room: float,
    tie: float,
) -> tuple[Floats, Floats, Ints, Ints, Ints, float]:
    count, most = len(arrivals), 0
    for level in levels:
        most = max(most, level)
    wait, service, started = np.full(count, np.inf), np.full(count, np.nan), np.empty(count)
    server, freed_by, ranks = np.full(count, -1), np.full(count, -1), np.full((count, 3), -1)
    finishes, finishing, running = np.empty(count + 1), np.empty(count + 1, np.int64), 0
    quits, quitting, impatient = np.empty(count + 1), np.empty(count + 1, np.int64), 0
    idle, idlers, pace = np.empty(count, np.int64), 0, np.empty(count)
    coming, head, unpaced, waiting, busy, rank, just_finished = 0, 0, 0, 0, 0, 0, -1
    now, worked, backlog, drain, fullest = 0.0, 0.0, 0.0, 0.0, 0.0
    ready, change = levels[0], -np.inf
    every, next_look = scaler.state[0].every, np.inf

    while coming < count or waiting or busy:
        if now + tie >= change and every:
            ready, change = ready_at(scaler, now + tie)
        elif now + tie >= change:
            step, change = step_at(ends, origin, now + tie)
            ready = levels[step]

        if waiting and busy < ready:
            while ranks[head, 2] >= 0 or ranks[head, 0] < 0:
                head += 1
            server[head] = idle[idlers - 1] if idlers else busy
            wait[head], started[head], freed_by[head] = now - arrivals[head], now, just_finished
            ranks[head, 1], pace[head] = rank, 0.0
            if coupled or work[head] == 0:
                key = worked + work[head] if coupled else now
                running = _push(finishes, finishing, running, key, head)
            idlers, waiting, busy = max(idlers - 1, 0), waiting - 1, busy + 1
            head, rank, just_finished = head + 1, rank + 1, -1
            continue

        # Of events that tie, a server that falls free keeps a job from giving up or being lost.
        speed, kind, time = speeds[min(waiting, len(speeds) - 1)], _FINISH, np.inf
        if running:
            time = now + (finishes[1] - worked) / speed if coupled else finishes[1]
        if change < time and (every or (waiting and busy < most)):
            kind, time = _CHANGE, change
        while impatient and ranks[quitting[1], 1] >= 0:
            impatient = _pop(quits, quitting, impatient)
        if impatient and quits[1] + tie < time:
            kind, time = _QUIT, quits[1]
        leaves = time
        if next_look + tie < time or (kind == _QUIT and next_look <= time + tie):
            kind, time = _LOOK, next_look
        drain, full = busy * speed if coupled else drain, False
        if coming < count and arrivals[coming] <= (time + tie if kind == _LOOK else time):
            needed = backlog - drain * (arrivals[coming] + tie - now) + work[coming]
            full = waiting + busy >= room or needed > work_room * (1 + _ROOM_SHARE)
            if not full or arrivals[coming] + tie < leaves:
                kind, time = _ARRIVE, arrivals[coming]

        # A speed set at the start waits for all that happens at that instant.
        while unpaced < head and (coupled or ranks[unpaced, 1] < 0 or work[unpaced] == 0):
            unpaced += 1
        if unpaced < head and (len(speeds) == 1 or started[unpaced] + tie < time):
            pace[unpaced], key = speed, started[unpaced] + work[unpaced] / speed
            running = _push(finishes, finishing, running, key, unpaced)
            backlog, drain = backlog - speed * (now - started[unpaced]), drain + speed
            unpaced += 1
            continue
        if time == np.inf:
            break

        if time > now:
            backlog -= drain * (time - now)
            worked += speed * (time - now)
            now = time
        just_finished = -1
        if kind == _ARRIVE:
            job, coming = coming, coming + 1
            if full:
                wait[job] = np.nan
                continue
            ranks[job, 0], waiting, backlog = rank, waiting + 1, backlog + work[job]
            fullest, limit = max(fullest, backlog), patience[min(job, len(patience) - 1)]
            if limit < np.inf:
                impatient = _push(quits, quitting, impatient, arrivals[job] + limit, job)
        elif kind == _FINISH:
            job = just_finished = finishing[1]
            running = _pop(finishes, finishing, running)
            service[job] = work[job] / pace[job] if pace[job] else now - started[job]
            ranks[job, 2], idle[idlers] = rank, server[job]
            idlers, busy, drain = idlers + 1, busy - 1, drain - pace[job]
            if not busy:
                worked, drain, backlog = 0.0, 0.0, backlog if waiting else 0.0
        elif kind == _QUIT:
            job = quitting[1]
            impatient = _pop(quits, quitting, impatient)
            ranks[job, 2], waiting, backlog = rank, waiting - 1, backlog - work[job]
        elif kind == _LOOK:
            next_look, change = look(scaler, next_look, waiting + busy, tie), now

        # A look finds nothing new until a job has come or gone, so the others are skipped.
        if kind <= _QUIT:
            rank += 1
            if every:
                ahead = max(np.ceil((now - tie) / every), scaler.state[0].looked + 1)
                next_look = min(next_look, every * ahead)
    return wait, service, server, freed_by, ranks, fullest
