def pytest_configure(config):
    # The SDK warns on import. Its newer form of dashboard is not the default in Grafana 12.
    config.addinivalue_line("filterwarnings", "ignore:Prefer using dashboardv2")
