"""Which figure ranks the runs of a study.

Under weights that follow the throughput, the weighted sum is about the number of terminals,
whatever the strategy. Under file traffic, any strategy that keeps up has the same sum rate.
"""

from collections.abc import Iterable

import numpy as np

from channel_server.results import counted_rates, geometric_mean
from dvsinr.studies.design.grid import Row
from multicell.arrays import FloatArray

WEIGHTED_SUM = "weighted_sum_rate"
GEOMETRIC_MEAN = "geometric_mean_rate"
THROUGHPUT = "traffic_throughput_mbps_mean"
EDGE_THROUGHPUT = "traffic_throughput_mbps_p5"
CELL_EDGE = "cell_edge_rate"
UNSERVED = "unserved_share"
EDGE = {GEOMETRIC_MEAN: CELL_EDGE, THROUGHPUT: EDGE_THROUGHPUT}
# In tuning, a terminal counts with at least this share of the mean, or one zero would decide.
_LEAST_SHARE = 0.01


def headline(rows: Iterable[Row]) -> str:
    complete = [row for row in rows if row["status"] == "complete"]
    if any(row["traffic_offered_mbps"] is not None for row in complete):
        return THROUGHPUT
    fair = any(row[GEOMETRIC_MEAN] is not None for row in complete)
    return GEOMETRIC_MEAN if fair else WEIGHTED_SUM


def user_throughputs(row: Row) -> FloatArray:
    """Of the terminals that got a file; none under full buffers."""
    return np.array([x for x in row["traffic_terminal_throughput_mbps"] or () if x is not None])


def tuning_score(row: Row, figure: str) -> float:
    """Where `figure` is the `headline` of the candidates."""
    if figure == WEIGHTED_SUM:
        return float(row["weighted_sum_quality"])
    values = user_throughputs(row) if figure == THROUGHPUT else counted_rates(row)
    if not len(values):
        return 0.0
    return geometric_mean(np.maximum(values, _LEAST_SHARE * values.mean())) or 0.0
