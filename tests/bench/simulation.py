"""A deck's batch evaluator, through the library's ngc_simulation calls."""

from __future__ import annotations

import ctypes
import itertools
from collections.abc import Sequence

import harness


class Error(ctypes.Structure):
    _fields_ = [("status", ctypes.c_int), ("message", ctypes.c_char * 2048)]


class Points(ctypes.Structure):
    _fields_ = [
        ("count", ctypes.c_size_t),
        ("variables", ctypes.POINTER(ctypes.c_char_p)),
        ("variable_count", ctypes.c_size_t),
        ("coordinates", ctypes.POINTER(ctypes.c_double)),
        ("measures", ctypes.POINTER(ctypes.c_char_p)),
        ("measure_count", ctypes.c_size_t),
    ]


class Simulation:
    """Use it in a `with` statement. Options are long ones without their dashes: ("set", "process=0")."""

    def __init__(self, study: object, options: Sequence[tuple[str, object]]) -> None:
        self.library = ctypes.CDLL(str(harness.BUILD / "libngcorner.so"))
        self.job, self.handle = ctypes.c_void_p(), ctypes.c_void_p()
        self.call("ngc_job_new", None, str(study).encode(), ctypes.byref(self.job))
        for option, value in options:
            self.call("ngc_job_option", self.job, option.encode(), str(value).encode())
        self.call("ngc_simulation_open", self.job, ctypes.byref(self.handle))
        describe = self.library.ngc_simulation_variable
        describe.restype = ctypes.POINTER(ctypes.c_char_p)  # a variable's description begins with its name
        descriptions = (describe(self.handle, ctypes.c_size_t(i)) for i in itertools.count())
        self.variables = [description[0].decode() for description in itertools.takewhile(bool, descriptions)]

    def call(self, function: str, *arguments: object) -> None:
        error = Error()
        if getattr(self.library, function)(*arguments, ctypes.byref(error)) != 0:
            raise RuntimeError(error.message.decode())

    def evaluate(self, measure: str, points: Sequence[Sequence[float]]) -> list[float]:
        """Each point has a coordinate for each of `variables`."""
        flat = [float(coordinate) for point in points for coordinate in point]
        coordinates, values = (ctypes.c_double * len(flat))(*flat), (ctypes.c_double * len(points))()
        batch = Points(len(points), None, len(self.variables), coordinates, (ctypes.c_char_p * 1)(measure.encode()), 1)
        self.call("ngc_simulation_evaluate", self.handle, ctypes.byref(batch), values)
        return list(values)

    def __enter__(self) -> Simulation:
        return self

    def __exit__(self, *_: object) -> None:
        self.library.ngc_simulation_close(ctypes.byref(self.handle))
        self.library.ngc_job_free(ctypes.byref(self.job))
