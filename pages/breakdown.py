"""Who drives the risk?"""

from pages.drivers import alone, contributions, crossing, returns, tail
from pages.shared import display, results, state

_VIEWS = {
    "Contributions": contributions.draw,
    "Diversification": alone.draw,
    "Against exposure": contributions.draw_shares,
    "Drill down": crossing.draw_names,
    "Heat map": crossing.draw_heat_map,
    "RAROC": returns.draw,
    "Tail year": tail.draw,
}

choice = display.heading("Who drives the risk?")
result = state.require_result()
with choice:
    level = results.choose_level(result)
results.describe(result)

_VIEWS[display.switch("View", list(_VIEWS), key="breakdown_view")](result, level)
