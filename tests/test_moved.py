import pickle
import pkgutil
from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest

from myoedge import Pipeline, Recording
from myoedge.moved import MOVED


def test_every_released_path_leads_to_the_same_object():
    for old, new in MOVED.items():
        if ":" in old:
            assert pkgutil.resolve_name(f"myoedge.{old}") is pkgutil.resolve_name(f"myoedge.{new}")
            continue
        before, now = import_module(f"myoedge.{old}"), import_module(f"myoedge.{new}")
        names = [
            name
            for name, thing in vars(now).items()
            if getattr(thing, "__module__", None) == now.__name__
        ]
        kept = [name for name in names if f"{old}:{name}" not in MOVED]
        assert kept, old
        assert all(getattr(before, name) is getattr(now, name) for name in kept), old


def test_each_form_of_import_works():
    import myoedge.methods.train
    from myoedge.methods import model
    from myoedge.methods.model import load_model

    assert load_model is model.load_model is myoedge.load_model
    assert myoedge.methods.train.train is myoedge.train
    assert pickle.loads(b"cmyoedge.methods.model\nModel\n.") is myoedge.Model
    names = {}
    exec("from myoedge.files.study import *", names)
    assert names["read_study"] is myoedge.read_study


def test_released_readers_still_add_their_warnings_to_a_list(tmp_path):
    from myoedge.files.decoding import lines

    from myoedge.files.options import Options
    from myoedge.files.text import read_lines
    from myoedge.files.toml import read_toml

    path = tmp_path / "names.toml"
    path.write_bytes('name = "né"'.encode("cp1252"))
    of_lines, of_toml, of_table = [], [], []
    assert list(lines(path, warnings=of_lines, option="--encoding")) == ['name = "né"']
    assert read_toml(path, of_toml) == {"name": "né"}
    rows = [f"{n % 7},{n % 5}" for n in range(50)]
    recording = read_lines([*rows, "1,?!", *rows, ""], Options(rate=100), of_table, 500)
    assert len(recording.channels) == 2
    assert len(of_lines) == len(of_toml) == 1
    assert any("line 51" in warning for warning in of_table), of_table


def test_trials_are_still_divided_by_a_flag():
    from myoedge.methods.segment import Segment
    from myoedge.methods.trials import divide

    recording = Recording.from_array(np.eye(100, 2), 1000)
    channels = [replace(c, name=f"ch{n}") for n, c in enumerate(recording.channels, 1)]
    sweeps = Segment(replace(recording, channels=tuple(channels), metadata={"headings": "5,9"}))
    assert [each.numbers["intensity"] for each in divide(sweeps, evoked=True)] == [5, 9]
    assert divide(sweeps, False) == [sweeps]


def test_what_never_existed_is_still_an_error():
    with pytest.raises(ImportError):
        import_module("myoedge.methods.nothing")
    with pytest.raises(ImportError):
        from myoedge.methods.model import nothing  # noqa: F401


def test_an_integer_model_is_still_rebuilt_from_its_dict(random_model):
    plain = random_model(Pipeline(1000, 2, features=("mav",), window=50, hop=25))
    assert type(plain).from_dict(plain.to_dict()).hash == plain.hash
