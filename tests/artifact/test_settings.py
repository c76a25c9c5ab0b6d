from pathlib import Path

import pytest
import yaml

from artifact.cases import CASES, HARD, UNSEEN
from artifact.fields.catalogue import FIELDS
from artifact.planning.settings import SettingsError, checked, readable

ROOT = Path(__file__).parents[2]
SCHEMA = ROOT / "workflow/schemas/config.schema.yaml"


def changed(section, key, text):
    config = yaml.safe_load((ROOT / "config.yaml").read_text())
    config[section][key] = yaml.safe_load(text)
    return config


@pytest.mark.parametrize(
    ("key", "text", "expected"),
    [("rate", "1e-3", 0.001), ("epochs", "'12'", 12), ("epochs", "1e2", 100), ("epochs", "2.0", 2)],
)
def test_numbers_are_read_as_numbers(key, text, expected):
    value = checked(changed("akita", key, text), SCHEMA)["akita"][key]
    assert (value, type(value)) == (expected, type(expected))


@pytest.mark.parametrize(
    ("section", "key", "text", "message"),
    [
        ("filter", "memebers", "9", "did you mean filter.members"),
        ("filter", "xyz", "9", "the keys here are kind, members"),
        ("filter", "kind", "merge", "is not one of"),
        ("akita", "rate", "0,01", "not of type 'number'"),
        ("akita", "rate", ".nan", "not of type 'number'"),
        ("akita", "epochs", "2.5", "not of type 'integer'"),
        ("replication", "seeds", "[1, 1]", "non-unique"),
        ("experiment", "sub_intervals", "[150, 150, 350]", "must increase"),
        ("experiment", "sub_intervals", "[150.01, 350]", "multiple of experiment.dt"),
        ("amount", "rows", "[6000]", "less than benchmark.learning_steps"),
        ("benchmark", "targets", "{paper: 1.03}", "no target for the case half_observed"),
    ],
)
def test_a_mistake_is_named_by_its_key(section, key, text, message):
    with pytest.raises(SettingsError, match=f"\n{section}.{key}: .*{message}"):
        checked(changed(section, key, text), SCHEMA)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("akita:\n  rate: 1".encode("utf-16"), "not UTF-8"),
        (b"akita:\n\trate: 1", "line 2: found character"),
        (b"akita:\n  rate: 1\n  rate: 2", "line 3: the key rate is given twice"),
    ],
)
def test_a_damaged_file_is_refused_with_the_cause(tmp_path, content, message):
    (tmp_path / "config.yaml").write_bytes(content)
    with pytest.raises(SettingsError, match=message):
        readable(tmp_path / "config.yaml")


def test_the_schema_and_the_settings_name_every_case():
    config = yaml.safe_load((ROOT / "config.yaml").read_text())
    assert config["benchmark"]["cases"] == list(CASES)
    assert config["unseen"]["cases"] == list(UNSEEN)
    allowed = yaml.safe_load(SCHEMA.read_text())["properties"]["unseen"]["properties"]["cases"]
    assert allowed["items"]["enum"] == [*CASES, *UNSEEN, *HARD]
    assert config["fields"]["cases"] == list(FIELDS)


def test_a_config_from_before_the_later_studies_gets_their_settings():
    config = yaml.safe_load((ROOT / "config.yaml").read_text())
    earlier = {key: config[key] for key in config.keys() - {"rivals", "fields", "size", "data"}}
    settings = checked(earlier | {"rivals": {"kernel": {"modes": 7}}}, SCHEMA)
    assert settings.keys() == config.keys()
    assert settings["fields"]["cases"] == list(FIELDS)
    assert settings["rivals"]["kernel"].keys() == config["rivals"]["kernel"].keys()
    assert settings["rivals"]["kernel"]["modes"] == 7
