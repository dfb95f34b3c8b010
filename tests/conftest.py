"""pytest reads this file before its command line, and those of deeper folders only afterwards."""


def pytest_addoption(parser):
    parser.addoption("--all", action="store_true", help="also the guests, the package and fuzzing")
    parser.addoption("--soak", type=int, default=12, metavar="SECONDS", help="how long to soak")
    parser.addoption("--freeze", metavar="VERSION", help="record it in tests/release/VERSION")
