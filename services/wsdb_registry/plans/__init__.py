"""15.709(g)(1)(ii): plans for sites above 250 m HAAT, and the record of notice to broadcasters.

Each change of terms is a revision, which planning assesses. A revision that no earlier notice
covers opens a round of notices; 96 hours after the last of them, its terms are cleared.
"""
