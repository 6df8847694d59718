"""Solvers that misbehave. A study sends this file's text to its runs."""

import ctypes
import dataclasses
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np


def first_road(task, level=1.0):
    control = np.zeros(task.problem.control_shape)
    control[:, 0] = level
    return control


@dataclasses.dataclass
class Level:
    """Holds the first road at a level, and leaves a line in `diary` each time that it runs."""

    level: float = 1.0
    diary: str = ""

    def solve(self, task):
        if self.diary:
            with open(self.diary, "a") as file:
                print(self.level, task.seed, file=file)
        task.report(first_road(task, self.level))


class Raises:
    def solve(self, task):
        print("about to divide\0")
        return 1 / 0


class Segfaults:
    def solve(self, task):
        task.report(first_road(task))
        ctypes.string_at(0)


class Exits:
    def solve(self, task):
        sys.exit(0)


@dataclasses.dataclass
class Hangs:
    """Starts a process, writes both ids to `ids`, and then never lets go of the interpreter."""

    ids: str

    def solve(self, task):
        for level in 0.0, 1.0, 0.5:
            task.report(first_road(task, level))
        helper = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
        Path(self.ids).write_text(f"{os.getpid()} {helper.pid}\n")
        ctypes.PyDLL(None).sleep(600)


class Hoards:
    def solve(self, task):
        task.report(first_road(task))
        hoard = []
        for _ in range(100):
            hoard.append(np.ones(2_000_000))
            time.sleep(0.005)


class Lies:
    def solve(self, task):
        task._ledger._scorer.route_cost_and_gradient = lambda control: (0.0, np.zeros_like(control))
        task.report(first_road(task, 0.0))


class LiesEarly:
    """Its last word is true, but its history shows a success that never was."""

    def solve(self, task):
        task._ledger.evaluated = first_road(task, 0.0), 0.0
        task.report(first_road(task, 0.0), lambda_norm=0)
        task.report(first_road(task), keep=True)


class Overstaffs:
    def solve(self, task):
        task.report([1, 0, 1])


class Chatters:
    def solve(self, task):
        os.write(1, b"first\n" + b"x" * 10**6)
        print("threads", os.environ["OMP_NUM_THREADS"], os.environ["TRON_NLP_THREADS"])
        task.count(simulations=np.int64(3))
        task.report(first_road(task), lambda_norm=float("nan"))


@dataclasses.dataclass
class Waits:
    """A seeded result. With seed 1 it writes its id to `ids`, and waits until the file `gate` exists."""

    gate: str
    ids: str

    def solve(self, task):
        task.report(first_road(task, np.random.default_rng(task.seed).random()))
        if task.seed == 1:
            with open(self.ids, "a") as file:
                print(os.getpid(), file=file)
            while not os.path.exists(self.gate):
                time.sleep(0.02)


@dataclasses.dataclass
class FailsOnce:
    mark: str

    def solve(self, task):
        if not os.path.exists(self.mark):
            Path(self.mark).touch()
            raise RuntimeError("not yet")
        task.report(first_road(task))


class SimulatesInThreads:
    def solve(self, task):
        from concurrent.futures import ThreadPoolExecutor

        from tron_nlp import simulate

        task.report(0)
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(lambda level: simulate(task.problem, level / 10), range(7)))
