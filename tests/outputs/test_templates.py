import jinja2

from quakeward.outputs.templates import _ForgivingCache


def test_a_spoilt_or_unwritable_cache_of_templates_changes_nothing(tmp_path):
    def rendered(folder):
        cache = _ForgivingCache(str(folder))
        loader = jinja2.DictLoader({"page": "{{ 6 * 7 }}"})
        return jinja2.Environment(loader=loader, bytecode_cache=cache).get_template("page").render()

    assert rendered(tmp_path / "cache") == "42"
    (entry,) = (tmp_path / "cache").iterdir()
    whole = entry.read_bytes()
    for length in (0, 20, len(whole) // 2):
        entry.write_bytes(whole[:length])
        assert rendered(tmp_path / "cache") == "42"
    assert rendered(entry / "within a file") == "42"
