"""The files that a folder of results may hold."""

FORMAT = 1

SUMMARY_FILE = "summary.json"
SLOTS_FILE = "slots.csv"
SCENARIO_FILE = "scenario.toml"
NETWORK_FILE = "network.json"
ACTIVITY_FILE = "activity.csv"
TRACE_FILE = "trace.h5"
MESSAGES_FILE = "messages.jsonl"
RECORDS_FILE = "records.jsonl"
CHANNELS_FILE = "channels.npy"

MANIFEST_FILE = "study.toml"
RESULTS_FILE = "results.csv"
TUNING_FILE = "tuning.csv"
REPRODUCTION_FILE = "reproduction.toml"

REPORT_FILE = "report.html"
MEANS_FILE = "means.csv"
VERDICTS_FILE = "verdicts.csv"
FIGURES = "figures"

# The summary comes first, so that nothing claims "complete" once the rest starts to go.
RUN_FILES = (
    SUMMARY_FILE,
    SLOTS_FILE,
    SCENARIO_FILE,
    NETWORK_FILE,
    ACTIVITY_FILE,
    TRACE_FILE,
    MESSAGES_FILE,
    RECORDS_FILE,
    REPORT_FILE,
)
STUDY_FILES = (
    *RUN_FILES,
    RESULTS_FILE,
    TUNING_FILE,
    MANIFEST_FILE,
    REPRODUCTION_FILE,
    MEANS_FILE,
    VERDICTS_FILE,
)
