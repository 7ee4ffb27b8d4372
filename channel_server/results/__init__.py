"""A run's result files, each with its writer and its reader, and what the terminal shows."""

from channel_server.clock.outcome import Recorder
from channel_server.results.console import (
    progress,
    quiet_progress,
    show_reading,
    show_summary,
    tell,
)
from channel_server.results.faults import degradation, describe_fault
from channel_server.results.files.activity_csv import read_activity
from channel_server.results.files.folder import RESULTS, hold_folder
from channel_server.results.files.messages_jsonl import read_messages
from channel_server.results.files.names import (
    CHANNELS_FILE,
    FIGURES,
    MANIFEST_FILE,
    MEANS_FILE,
    MESSAGES_FILE,
    REPORT_FILE,
    REPRODUCTION_FILE,
    RESULTS_FILE,
    RUN_FILES,
    SCENARIO_FILE,
    SLOTS_FILE,
    STUDY_FILES,
    SUMMARY_FILE,
    TRACE_FILE,
    TUNING_FILE,
    VERDICTS_FILE,
)
from channel_server.results.files.network_json import read_network
from channel_server.results.files.own_files import (
    drafting,
    foreign_files,
    remove_own,
    write_whole,
)
from channel_server.results.files.records_jsonl import read_records
from channel_server.results.files.scenario_toml import read_scenario, write_scenario
from channel_server.results.files.slots_csv import read_slots
from channel_server.results.files.summary_json import read_summary
from channel_server.results.files.trace_h5 import StoredTrace, open_trace, read_trace
from channel_server.results.memory_recorder import MemoryRecorder
from channel_server.results.metrics.rate_figures import (
    CELL_EDGE_PERCENTILE,
    cell_edge,
    counted_rates,
    geometric_mean,
    jain_fairness,
    unserved_share,
)
from channel_server.results.metrics.traffic_statistics import TOO_FEW_FILES, overload_warning
from channel_server.results.writer import ResultWriter
