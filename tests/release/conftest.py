"""Ends the run with the largest difference that any render had."""


def pytest_terminal_summary(terminalreporter):
    renders = [
        (*value, report.head_line)
        for outcome in ("passed", "failed")
        for report in terminalreporter.getreports(outcome)
        for name, value in report.user_properties
        if name == "difference"
    ]
    if renders:
        worst, take, test = max(renders)
        figure = f"{worst:.1f} dBFS, in {test}, {take}" if worst > -400 else "none in any sample"
        terminalreporter.line(
            f"Largest difference from the release in {len(renders)} renders: {figure}"
        )
