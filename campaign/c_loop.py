"""The true plant under the exported C. Both are compiled, so that a tick costs little."""

import ctypes
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from campaign.plant import Plant
from campaign.scripts import Record, Script, Start
from periodic_rg_ros import Sets
from periodic_rg_ros.export.source import export

_COMPILE = ["gcc", "-std=c99", "-pipe", "-shared", "-fPIC", "-I.", "-o", "loop.so"]


class CLoop:
    def __init__(self, plant: Plant, sets: Sets, single: bool) -> None:
        self.name, self._plant = "C float" if single else "C double", plant
        exported = export(sets, "gov", single)
        self.rounding = exported.gap
        with tempfile.TemporaryDirectory() as folder:
            exported.write(Path(folder))
            subprocess.run([*_COMPILE, Path(__file__).with_name("loop.c")], cwd=folder, check=True)
            self._library = ctypes.CDLL(f"{folder}/loop.so")

    def start(self, start: Start) -> None:
        self._library.start(None if start.v0 is None else start.v0.ctypes)
        self._tick, self._x, self._pending = start.tick, start.x, start.pending(self._plant)

    def play(self, script: Script) -> Record:
        plant, ticks = self._plant, len(script.r)
        n, m, delay = plant.n, plant.m, plant.delay
        slots = (self._tick + np.arange(ticks)) % plant.period
        acts, record = (slots + delay) % plant.period, Record.blank(ticks, n, m)
        # A row of (x, u, w, 1) for each tick. x starts as the kick, and the C adds the rest.
        z = np.zeros((ticks + delay + 1, plant.step.shape[-1]))
        z[:ticks, :n], z[:ticks, n + m : -1], z[:, -1] = script.kick, script.w, 1.0
        z[0, :n] += self._x
        z[:delay, n : n + m] = self._pending
        given = [script.call, script.member, plant.step, plant.x.size]
        given += [plant.x.to_user(script.noise, slots), plant.v.size, plant.v.trim[acts]]
        given += [plant.v.to_user(script.r, acts)]
        arrays = [*map(np.ascontiguousarray, given), z, record.v, record.status, record.mismatch]
        counts = map(ctypes.c_long, (ticks, self._tick, z.shape[1], delay))
        self._library.play(*counts, *(array.ctypes for array in arrays))
        self._tick, self._x, self._pending = (
            self._tick + ticks,
            z[ticks, :n],
            z[ticks:-1, n : n + m],
        )
        record.x, record.u = z[:ticks, :n], z[:ticks, n : n + m]
        return record
