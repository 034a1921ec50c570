"""What if things turn, or we add this deal?"""

from pages.meeting import bench, changes, compare, deal, limits, reverse, tornado
from pages.shared import display, results, state

_AT_A_LEVEL = {"Stress tests": compare.draw, "Tornado": tornado.draw}
_OTHERS = {
    "Reverse stress": reverse.draw,
    "New deal": deal.draw,
    "Two books": changes.draw,
    "Limits": limits.draw,
}

choice = display.heading("What if things turn?")
result = state.require_result()
results.describe(result)

view = display.switch("View", [*_AT_A_LEVEL, *_OTHERS], key="scenarios_view")
if view != "Stress tests":
    bench.rest()
if view in _AT_A_LEVEL:
    with choice:
        level = results.choose_level(result)
    _AT_A_LEVEL[view](result, level)
else:
    _OTHERS[view](result)
