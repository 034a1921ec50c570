"""A small synthetic book, as a user would upload it, and what the API makes of it."""

import io

import pandas

import tailbook

# Expected loss 100 x 0.02 x 0.5 + 200 x 0.1 x 0.25 + 50 x 0.04 x 1 = 8.
BY_PD = """asset,sector,pd,ead,lgd
007,Ports,0.02,100,0.5
7,Ports,0.1,200,0.25
**x**,Mills,0.04,50,1
"""
# With MATRIX, expected loss 1000 x 0.01 x 0.4 + 500 x 0.1 x 0.4 = 24.
BY_RATING = """asset,sector,rating,ead,lgd
a,Ports,Strong,1000,0.4
b,Mills,Weak,500,0.4
"""
MATRIX = """rating,Strong,Weak,D
Strong,90,9,1
Weak,10,80,10
D,0,0,100
"""
CORRELATIONS = """sector,Ports,Mills
Ports,0.3,0.1
Mills,0.1,0.25
"""
# A title, other names for the columns, decimal commas, a total, no LGD and an unrated row.
EXPORT = """Loan book at year end;;
;;
Obligor;Grade;Balance
Müller AG;Strong;1.000,00
Côte SA;Weak;500,00
Nouveau SARL;;100,00
Total;;1.600,00
"""
# Unrated as the worst, and with MATRIX: expected loss 0.45 x (10 + 50 + 10) = 31.5.
EXPORT_CLEANED = """borrower,rating,ead,lgd
Müller AG,Strong,1000,0.45
Côte SA,Weak,500,0.45
Nouveau SARL,Weak,100,0.45
"""


def by_api(settings=None, **texts):
    tables = {name: pandas.read_csv(io.StringIO(text), dtype=str) for name, text in texts.items()}
    return tailbook.simulate(tailbook.Project(**tables, settings=settings))
