"""The linear theory of every point of a plan."""

from __future__ import annotations

from typing import TYPE_CHECKING

from lbframe.errors import TheoryError
from lbframe.judging.judgement import judge_prediction
from lbframe.measuring.assembly import PointResults, assemble
from lbframe.measuring.prediction import predict_point
from lbframe.parallel.cores import one_blas_thread
from lbframe.spec.plan import Plan

if TYPE_CHECKING:
    import xarray as xr


def predict_plan(plan: Plan) -> xr.DataTree:
    """Of a sweep, the points that have no theory are marked as failed, unless none has one."""
    warnings, points = judge_prediction(plan), []
    with one_blas_thread():
        for point, of_point in zip(plan.points, warnings, strict=True):
            try:
                predicted = predict_point(point.spec)
            except TheoryError as error:
                predicted = PointResults("failed", message=str(error))
            predicted.warnings[:0] = of_point
            points.append(predicted)
    results = assemble(plan, points, "theory", ranks=1, threads=1)
    if all(point.status == "failed" for point in points):
        raise TheoryError(*results.attrs["message"].splitlines())
    return results
