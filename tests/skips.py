"""What CI makes of a skipped test."""

import pytest

NO_REAL_DATA = "the real data and reference answers in ../shared are absent"


class NoSkips:
    """A plug-in under which any skip fails, however it came about, but for want of data that few may have."""

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_runtest_makereport(self):
        return self._judged((yield))

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_make_collect_report(self):
        return self._judged((yield))

    @staticmethod
    def _judged(report):
        if report.skipped and not hasattr(report, "wasxfail") and not report.longrepr[2].endswith(NO_REAL_DATA):
            report.outcome, report.longrepr = "failed", f"{report.longrepr[2]}, and QUAKEWARD_NO_SKIPS is set"
        return report
