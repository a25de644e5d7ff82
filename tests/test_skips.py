"""CI lets a test skip only for want of the real data."""

import os
import subprocess
import sys
from pathlib import Path

TESTS = """
import pytest, skips
def test_passes(): pass
def test_needs_data(): pytest.skip(skips.NO_REAL_DATA)
def test_needs_a_program(): pytest.skip("it is absent")
def test_needs_a_module(): pytest.importorskip("absent")
@pytest.mark.skipif(True, reason="marked")
def test_marked(): pass
"""


def test_any_other_skip_fails(tmp_path):
    (tmp_path / "test_some.py").write_text(TESTS)
    (tmp_path / "test_whole.py").write_text("import pytest\npytest.importorskip('absent')\n")
    program = "import pytest, skips; pytest.main(['-q', '--continue-on-collection-errors'], [skips.NoSkips()])"
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parent), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    said = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, env=environment, text=True)
    assert "2 failed, 1 passed, 1 skipped, 2 errors" in said
