"""A term structure's choices and tables, as people read them."""

TREATMENTS = {
    "proportional": "Proportional",
    "conservative": "Conservative",
    "liberal": "Liberal",
    "stay": "Stay",
}
GENERATORS = {"qog": "Quasi-optimal", "weighted": "Weighted", "diagonal": "Diagonal"}
