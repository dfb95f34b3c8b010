"""pytest reads this file before its command line, and those of deeper folders only afterwards."""


def pytest_addoption(parser):
    parser.addoption("--all", action="store_true", help="also run the tests in a QEMU guest")
