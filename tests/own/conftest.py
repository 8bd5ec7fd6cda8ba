import sys

import pytest

from tconkit.design import plugins, registry


@pytest.fixture(autouse=True)
def forget_plugins():
    """Other tests go through every kind that is registered."""
    tables = [registry.STAGES, registry.INPUTS, registry.OUTPUTS, registry._PARTS]
    before = [dict(table) for table in tables]
    yield
    for table, entries in zip(tables, before, strict=True):
        table.clear()
        table.update(entries)
    for name in [name for name in sys.modules if name.startswith("_tconkit_plugin_")]:
        del sys.modules[name]
    plugins.installed_kinds.cache_clear()
