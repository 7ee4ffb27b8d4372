import codecs

import numpy as np
import pytest

import dvsinr
from channel_server.planning.checks import prepare
from channel_server.scenario.loading import parse_settings, scenario_keys

CLEAN = """\
slots = 3  # är kort
strategy = "dvsinr"
[channel]
path = "mätning 1/kanal.npy"
axes = ["terminal", "station", "antenna"]
[network]
noise_dbm = 0.5
[objective]
weights = "equal"
[options.dvsinr]
overload = "ignore-weakest"
"""
SHOUTED = CLEAN
for word in ("dvsinr", "equal", "ignore-weakest", "terminal"):
    SHOUTED = SHOUTED.replace(word, word.upper())


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
        CLEAN.encode("utf-16-le"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace('"mätning 1/kanal.npy"', r"'mätning 1\kanal.npy'").encode(),
        SHOUTED.encode(),
    ],
    ids=range(8),
)
def test_a_file_as_people_save_it_gives_the_clean_files_scenario(tmp_path, saved):
    (tmp_path / "mätning 1").mkdir()
    np.save(
        tmp_path / "mätning 1/kanal.npy",
        np.random.default_rng(1).normal(size=(3, 2, 2, 2)) @ [1, 1j],
    )
    (tmp_path / "clean.toml").write_bytes(CLEAN.encode())
    (tmp_path / "saved.toml").write_bytes(saved)
    clean, other = (
        prepare(scenario_keys(tmp_path / n)).filled() for n in ("clean.toml", "saved.toml")
    )
    assert other == clean


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("[objective]\nweights = [1e-40]", "below 1e-30"),
        ("seed = 1\n[backhaul]\nloss = 0,01", r"line 3: .*\n.*decimal comma: write 0\.01"),
        (
            '[channel]\npath = "C:\\Users\\a.npy"',
            r'line 2: .*\n.*forward slashes, "C:/Users/a.npy"',
        ),
        ('[channel]\npath = "data\\new.npy"', r'line 2: .*\n.*forward slashes, "data/new.npy"'),
        ("[options.dvsinr]\npower_threshold = 1,5e-3", r"line 2: .*\n.*write 1\.5e-3"),
        ("backhaul = {loss = 0,01, slot_ms = 1}", r"line 1: .*\n.*write 0\.01"),
        ('channel = {path = "data\\new.npy"}', r'line 1: .*\n.*slashes, "data/new.npy"'),
        ('[channel]\n"path" = "data\\new.npy"', r'line 2: .*\n.*slashes, "data/new.npy"'),
        ('[channel]\npath = "data\\"', r'line 2: .*\n.*slashes, "data/"'),
        ("strategy = dvsinr", r'line 1: .*\nText needs quotes: write "dvsinr"'),
        ("slot = 3", r"unknown key slot\. Did you mean slots\?"),
        ("stations = 3", r"Did you mean network\.stations\?"),
        ("[netwrok]\nstations = 3", r"Did you mean network\?"),
        (
            "[backhaul]\ndelay = 3",
            r"unknown key backhaul\.delay\. Did you mean backhaul\.delay_ms\?",
        ),
        ("[options.dvsinr]\noverlaod = 1", r"Did you mean options\.dvsinr\.overload\?"),
        ("[options.dvsinr]\npower_threshold = -1", "power_threshold must be from 0"),
        ("[options.dvsnr]", 'unknown strategy "dvsnr". Did you mean "dvsinr"'),
        ('strategy = "nowhere:Mine"', "No module named 'nowhere'"),
        ('slots = "many"', 'slots must be a whole number, not "many"'),
        ("slots = 5\nwarmup = 5", "leaves none of the 5 slots"),
        (
            "[network]\nantennas = [4, 0]",
            r"network\.antennas\[1\] must be greater than or equal to 1",
        ),
        ("[backhaul]\nloss = [0, 0, 1]", "lists 3 values, but there are 2 stations"),
        ("[network]\npower_dbm = nan", "power_dbm must be a finite number"),
        ("[network]\nsubcarrier_khz = 1e308", "subcarrier_khz must be less than or equal to"),
        ("[network]\nterminals = 1_000_000_000", "the limit is 65,536"),
        ('[network]\npower_limit = "total"', "assumes one power limit per station"),
        ("[backhaul]\nloss = 2", "loss must be less than or equal to 1"),
        ("[backhaul]\ncapacity_mbps = nan", "capacity_mbps must be greater than 0"),
        ("[backhaul]\ndelay_ms = 1e9", "the limit is 1,000"),
        (
            "[clusters]\ncoordinate_db = 30\nserve_db = 40",
            "reaches further than clusters.coordinate_db",
        ),
        ("[clusters]\nserve = [[0], [99]]", "station 1 lists terminal 99"),
        ("[clusters]\ncoordinate = [[0], [1]]\nserve = [[1], [1]]", "D_j must lie within C_j"),
        ('[objective]\nweights = "equl"', 'Did you mean "equal"'),
        ('[[outages]]\ntarget = "link"\nfirst_slot = 1\nlast_slot = 2', "needs a station"),
        pytest.param(
            f"slots = {10**400}", r"slots must be less than .*807, not 1e\+400", id="slots"
        ),
        pytest.param("a." * 100_000 + "b = 1", "line 1: .*at most 32 parts", id="long key"),
        pytest.param("[" + '"a" . ' * 100_000 + "b]", "at most 32 parts", id="long table"),
        pytest.param("x = {" + "a." * 100_000 + "b = 1}", "at most 32 parts", id="long inline key"),
        ("[channel]\noverlap_db = 1e-9", "too few places hear two stations"),
        ('strategy = "optimal"\n[network]\nterminals = 40', "limit"),
    ],
)
def test_bad_input_gets_one_message_that_names_the_cause(tmp_path, text, complaint):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(dvsinr.ScenarioError, match=rf"bad\.toml: .*{complaint}"):
        dvsinr.run(tmp_path / "bad.toml")


@pytest.mark.parametrize(
    "setting", ["a." * 100_000 + "b=1", "x={" + "a." * 100_000 + "b=1}"], ids=["key", "value"]
)
def test_a_setting_with_a_key_of_too_many_parts_is_refused(setting):
    with pytest.raises(dvsinr.ScenarioError, match="at most 32 parts") as refusal:
        scenario_keys({}, parse_settings([setting]))
    assert len(str(refusal.value)) < 200


def test_many_dots_in_a_comment_or_a_list_make_no_long_key(tmp_path):
    (tmp_path / "s.toml").write_text(f"# {'a.' * 99}\nx = [{'1.5, ' * 99}]\ny = '{'a.' * 99}'")
    assert scenario_keys(tmp_path / "s.toml") == {"x": [1.5] * 99, "y": "a." * 99}


@pytest.mark.parametrize("model", ["rayleigh", "urban-macro"])
def test_the_most_slots_allowed_can_be_planned(model):
    plan = prepare({"slots": 2**63 - 1, "channel": {"model": model}})
    assert np.isfinite(plan.first_deployment.weights).all()


def test_settings_take_toml_values_and_bare_words():
    given = ["slots=5", "a.b=inf", "strategy=m:C", "x=[1, 2]", "axes=[slot,terminal]", 'y="7"']
    values = [5, np.inf, "m:C", [1, 2], ["slot", "terminal"], "7"]
    assert list(parse_settings(given).values()) == values
    assert scenario_keys({}, {'options."p.m:C".x': 1}) == {"options": {"p.m:C": {"x": 1}}}


def test_a_setting_replaces_the_files_other_rule_for_that_cluster():
    keys = scenario_keys({"clusters": {"serve_db": 0}}, {"clusters.serve_above_db": -90})
    assert keys == {"clusters": {"serve_above_db": -90}}


@pytest.mark.parametrize(
    ("line", "name"),
    [
        (r'path = "take \"2\".npy"', 'take "2".npy'),
        (r"""path = 'h.npy'  # path = "old\h.npy" """, "h.npy"),
        (r'# channel = {path = "old\h.npy"}' '\npath = "h.npy"', "h.npy"),
    ],
)
def test_a_backslash_that_does_no_harm_to_the_path_is_accepted(tmp_path, line, name):
    (tmp_path / "s.toml").write_text(f"[channel]\n{line}\n")
    assert scenario_keys(tmp_path / "s.toml")["channel"]["path"] == str(tmp_path.resolve() / name)


def test_a_range_in_a_setting_is_not_taken_for_a_time_of_day():
    assert parse_settings(["channel.select_slots=10:50:10"]) == {"channel.select_slots": "10:50:10"}
