"""A slow and plain replay of a network in which nothing is left to chance.

It shares no idea with the simulator: there is no calendar, only lists of the work that remains.
"""

from collections import Counter
from dataclasses import dataclass

from networks.model.parts import EXIT


@dataclass
class Job:
    entered: float
    work: float = 0.0
    target: int = EXIT


class Replay:
    def __init__(self, network):
        self.nodes = network.nodes
        self.lines = {name: [] for name in network.queue_names}
        self.areas = dict.fromkeys(self.lines, 0.0)
        self.seen = Counter()
        self.moving, self.delays, self.now = [], [], 0.0
        for source in network.sources:
            self.moving += [Job(time, time, source.node) for time in source.times]
        while self.moving or any(self.lines.values()):
            self.step()

    def step(self):
        active = [(job, 1.0, None, None) for job in self.moving]
        for node in self.nodes:
            for link, name in enumerate(node.queue_names):
                line = self.lines[name]
                queue = node.queues[link]
                rate = queue.service_rates[min(len(line), len(queue.service_rates)) - 1]
                active += [(job, rate, node, link) for job in line[: queue.servers]]
        done, rate, node, link = min(active, key=lambda entry: entry[0].work / entry[1])
        span = done.work / rate
        self.now += span
        for job, rate, _, _ in active:
            job.work -= span * rate
        for name, line in self.lines.items():
            self.areas[name] += span * len(line)
        if node is None:
            self.moving = [job for job in self.moving if job is not done]
            self.enter(done)
        else:
            self.finish(done, node, link)

    def finish(self, done, node, link):
        line = self.lines[node.queue_names[link]]
        line[:] = [job for job in line if job is not done]
        if node.is_fork and node.fork.queues == "shared" and link == 0:
            self.offer_to_first_link(node)
        [route] = node.outlets[link]
        done.work, done.target = route.delay, route.target
        self.moving.append(done)

    def enter(self, job):
        if job.target == EXIT:
            self.delays.append(self.now - job.entered)
            return
        node, job.work = self.nodes[job.target], 1.0
        if not node.is_fork:
            self.lines[node.name].append(job)
        elif node.fork.queues == "shared":
            self.lines[node.queue_names[1]].append(job)
            self.offer_to_first_link(node)
        else:
            self.lines[node.queue_names[0 if self.takes_first_link(node) else 1]].append(job)

    def offer_to_first_link(self, node):
        first, second = (self.lines[name] for name in node.queue_names)
        if not first and len(second) > node.fork.bias + 1:
            first.append(second.pop(1))

    def takes_first_link(self, node):
        fork, lines = node.fork, [self.lines[name] for name in node.queue_names]
        if fork.policy == "jsq":
            return len(lines[1]) - len(lines[0]) > fork.bias
        if fork.policy == "round-robin":
            (turns, cycle), place = fork.turns, self.seen[node.name]
            self.seen[node.name] += 1
            return (place + 1) * turns // cycle > place * turns // cycle
        first, second = (
            sum(job.work for job in line) / rate
            for line, rate in zip(lines, fork.service_rates, strict=True)
        )
        return second - first > fork.bias / fork.service_rates[1]
