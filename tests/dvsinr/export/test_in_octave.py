"""Octave finds in an exported file the values and the axes that Python shows."""

import math
import shutil
from pathlib import Path

import numpy as np
import pytest

import dvsinr
from dvsinr.export.mat_file import write_mat

STORED = Path(__file__).parents[1] / "stored"
SMALL = {"slots": 6, "warmup": 1, "network": {"terminals": 5, "subcarriers": 3}}


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    monkeypatch.setattr("dvsinr.reports.page.Page.write", lambda page, folder: folder)


def column_major(array):
    return np.ravel(array, order="F").tolist()


def test_a_run_with_its_trace(export, octave, tmp_path):
    result = dvsinr.run(SMALL, out=tmp_path / "run", record=True)
    trace, h = result.trace, result.trace["channels"][4, 1, 3, 6]
    homes = [row["home_station"] for row in result.terminals]
    octave(
        export(result.folder),
        {
            "r.about.status": "complete",
            "r.summary.weighted_sum_rate": result.weighted_sum_rate,
            "r.summary.backhaul.bytes / 7": result.backhaul_bytes / 7,
            "r.slots.backhaul_bytes / 7": (result.slots["backhaul_bytes"] / 7).tolist(),
            "size(r.slots.sum_rate)": [6, 1],
            "r.slots.optimum_upper": [None] * 6,
            "r.terminals.rate": result.terminal_rates.tolist(),
            "r.terminals.terminal": [0, 1, 2, 3, 4],
            "r.terminals.home_station": homes,
            "r.network.serve.values(r.terminals.home_station(4) + 1, :)": [
                home == homes[3] for home in homes
            ],
            "r.scenario.objective.max_rate": math.inf,
            "{r.units.terminals.rate, r.units.summary.backhaul.mbps}": ["bit/s/Hz", "Mbit/s"],
            "r.trace_channels.axes": ["slot", "subcarrier", "terminal", "antenna"],
            "size(r.trace_channels.values)": [6, 3, 5, 8],
            "[real(h = r.trace_channels.values(5, 2, 4, 7)), imag(h)]": [h.real, h.imag],
            "imag(r.trace_beams.values)": column_major(trace["beams"].imag),
            "r.trace_sinr.values": column_major(trace["sinr"]),
            "r.trace_sinr.axis_values.subcarrier": [0, 1, 2],
            "class(r.trace_scheduled.values)": "logical",
            "r.trace_scheduled.values": column_major(trace["scheduled"]),
            "r.trace_power_mw.values": [1000, 1000],
        },
    )


def test_the_exported_channels_and_beams_give_the_exported_sinr(export, octave, tmp_path):
    result = dvsinr.run(SMALL, out=tmp_path / "run", record=True)
    power = "abs(squeeze(r.trace_channels.values(3, 2, :, :)) * squeeze(w(3, 2, :, :)).') .^ 2"
    sinr = "diag(p) ./ (sum(p - diag(diag(p)), 2) + r.trace_noise_mw.values)"
    stored = "squeeze(r.trace_sinr.values(3, 2, :))"
    octave(
        export(result.folder),
        {
            "ndims(w = r.trace_beams.values)": 4,
            f"size(p = {power})": [5, 5],
            f"norm({sinr} - {stored}) < 1e-9 * norm({stored})": True,
        },
    )


def test_an_axis_of_length_one_keeps_its_name_and_layers_get_their_own(export, octave, tmp_path):
    alone = {"stations": 1, "terminals": 1, "subcarriers": 1, "antennas": 1}
    one = dvsinr.run({"slots": 2, "network": alone}, out=tmp_path / "one", record=True)
    octave(
        export(one.folder),
        {"r.trace_channels.size": [2, 1, 1, 1], "numel(r.trace_channels.axes)": 4},
    )
    settings = {"network.terminal_antennas": 3, "network.layers": 2}
    two = dvsinr.run(SMALL, settings=settings, out=tmp_path / "two", record=True)
    octave(
        export(two.folder, "--overwrite"),
        {
            "r.trace_channels.axes(3:4)": ["terminal", "terminal_antenna"],
            "size(r.trace_channels.values)": [6, 3, 5, 3, 8],
            "r.trace_sinr.axes": ["slot", "subcarrier", "terminal_layer"],
            "size(r.trace_sinr.values)": [6, 3, 10],
            "r.trace_weights.axes": ["slot", "terminal"],
        },
    )


@pytest.mark.slow
def test_a_tuned_sweep(export, octave, tmp_path):
    vary = {
        "strategy": ["single-cell", "dvsinr"],
        "network.power_dbm": [30, 10, 20],
        "network.terminals": [3, 4],
        "seed": [8, 3],
    }
    tune = {"clusters.coordinate_db": [3, 30]}
    study = dvsinr.sweep(
        SMALL, vary=vary, tune=tune, tune_seeds=1, out=tmp_path / "study", in_process=True
    )
    expected = {
        "r.rows.strategy": [row["strategy"] for row in study.rows],
        "r.rows.network_power_dbm": [row["network.power_dbm"] for row in study.rows],
        "r.rows.mean_age_slots": [row["mean_age_slots"] for row in study.rows],
        "r.rows.note": [""] * 24,
        "r.means.clusters_coordinate_db": [row["clusters.coordinate_db"] for row in study.means],
        "r.trials.sum_rate": [row["sum_rate"] for row in study.trials],
        "r.units.means.network_power_dbm": "dBm",
        "(a = r.per_seed.sum_rate).axes": [key.replace(".", "_") for key in vary],
        "size(a.values)": [2, 3, 2, 2],
        "a.unit": "bit/s/Hz",
        "cellfun(@(name) {a.axis_values.(name)}, a.axes)": [*vary.values()],
        "r.renamed.key(strcmp(r.renamed.field, 'rows.network_power_dbm'))": ["network.power_dbm"],
    }

    def place(row):
        return ", ".join(str(vary[key].index(row[key]) + 1) for key in vary if key in row)

    for row in study.rows:
        rates = row["terminal_rates"] + [None] * (4 - row["network.terminals"])
        expected[f"a.values({place(row)})"] = row["sum_rate"]
        expected[f"r.per_seed.terminal_rates.values({place(row)}, :)"] = rates
    for row in study.means:
        for field, end in [("values", ""), ("low", "_low"), ("high", "_high")]:
            expected[f"r.over_seeds.sum_rate.{field}({place(row)})"] = row[f"sum_rate{end}"]
    octave(export(study.folder), expected)


def test_an_unfinished_study_has_gaps_and_says_so(export, octave, tmp_path):
    folder = shutil.copytree(STORED / "study-1", tmp_path / "study")
    lines = (folder / "results.csv").read_text().splitlines(keepends=True)
    (folder / "results.csv").write_text("".join(lines[:-1]))
    octave(
        export(folder),
        {
            "r.about.status": "interrupted",
            "r.about.warnings{1}(1:24)": "This study is unfinished",
            "r.per_seed.backhaul_messages.values": [0, 32, 0, None],
            "r.over_seeds.drops.values": [2, 1],
        },
    )


def test_what_release_1_stored(export, octave):
    sinr = dvsinr.load(STORED / "run-1").trace["sinr"]
    octave(
        export(STORED / "run-1"),
        {
            "r.summary.backhaul.bytes": 319,
            "r.scenario.options.dvsinr_priced.report_period": 1,
            "r.network.coordinate.values(2, :)": [False, True, True],
            "r.trace_sinr.values": column_major(sinr),
        },
    )
    octave(
        export(STORED / "study-1", "--overwrite"),
        {"r.per_seed.weighted_sum_rate.values(:, 1)": [11.820260119648319, 27.57293623275348]},
    )


def test_every_key_becomes_a_legal_field_of_its_own(octave, tmp_path):
    long = "options." + "a" * 80
    keys = ["a.b", "a-b", "a_b", "a_b_2", "__main__:Mine", "end", "3gpp", "μ", "", f"{long}.x"]
    keys += [long.replace("a" * 40, "a" * 39 + "b", 1) + ".x"]
    write_mat(path := tmp_path / "keys.mat", {"s": {key: n for n, key in enumerate(keys)}}, "")
    octave(
        path,
        {
            "struct2cell(r.s)": [*range(len(keys))],
            "all(cellfun(@(n) isvarname(n) && numel(n) <= 63, fieldnames(r.s)))": True,
            "[r.s.a_b, r.s.a_b_2, r.s.main___Mine]": [2, 3, 4],
            "cellfun(@(field) r.s.(field(3:end)), r.renamed.field)": [0, 1, *range(4, 11)],
            "r.renamed.key": keys[:2] + keys[4:],
        },
    )


def test_text_and_large_seeds_arrive_whole(octave, tmp_path):
    values = {"texts": ["Göteborg μ", "基站", "a😀b", ""], "seed": 2**62 + 1, "mixed": [4, [2, 8]]}
    write_mat(path := tmp_path / "values.mat", values, "")
    octave(
        path,
        {
            "cellfun(@deblank, r.texts, 'Un', 0)": ["Göteborg μ", "基站", r"a\U0001f600b", ""],
            "sprintf('%d', r.seed)": str(2**62 + 1),
            "r.mixed": [4, [2, 8]],
        },
    )
