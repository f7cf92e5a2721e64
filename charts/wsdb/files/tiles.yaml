# Written by `make chart-files`. Change the code that it reads, not this.
packedMb: 11.0
preparedMb: 27.5
reachKm: 241
country: 1894
regions:
  "al": 85
  "alabama": 85
  "ak": 601
  "alaska": 601
  "as": 8
  "american samoa": 8
  "az": 122
  "arizona": 122
  "ar": 91
  "arkansas": 91
  "ca": 135
  "california": 135
  "co": 128
  "colorado": 128
  "ct": 42
  "connecticut": 42
  "de": 36
  "delaware": 36
  "dc": 34
  "district of columbia": 34
  "fl": 75
  "florida": 75
  "ga": 84
  "georgia": 84
  "gu": 8
  "guam": 8
  "hi": 45
  "hawaii": 45
  "id": 147
  "idaho": 147
  "il": 100
  "illinois": 100
  "in": 82
  "indiana": 82
  "ia": 94
  "iowa": 94
  "ks": 118
  "kansas": 118
  "ky": 91
  "kentucky": 91
  "la": 75
  "louisiana": 75
  "me": 86
  "maine": 86
  "md": 55
  "maryland": 55
  "ma": 47
  "massachusetts": 47
  "mi": 135
  "michigan": 135
  "mn": 140
  "minnesota": 140
  "ms": 83
  "mississippi": 83
  "mo": 107
  "missouri": 107
  "mount": 182
  "montana": 182
  "ne": 125
  "nebraska": 125
  "nv": 134
  "nevada": 134
  "nh": 61
  "new hampshire": 61
  "nj": 47
  "new jersey": 47
  "nm": 128
  "new mexico": 128
  "ny": 107
  "new york": 107
  "nc": 79
  "north carolina": 79
  "nd": 125
  "north dakota": 125
  "mp": 18
  "northern mariana islands": 18
  "oh": 84
  "ohio": 84
  "ok": 116
  "oklahoma": 116
  "or": 116
  "oregon": 116
  "pa": 89
  "pennsylvania": 89
  "pr": 10
  "puerto rico": 10
  "ri": 32
  "rhode island": 32
  "sc": 66
  "south carolina": 66
  "sd": 126
  "south dakota": 126
  "tn": 95
  "tennessee": 95
  "tx": 205
  "texas": 205
  "ut": 117
  "utah": 117
  "vt": 63
  "vermont": 63
  "vi": 8
  "virgin islands": 8
  "va": 87
  "virginia": 87
  "wa": 111
  "washington": 111
  "wv": 77
  "west virginia": 77
  "wi": 109
  "wisconsin": 109
  "wy": 136
  "wyoming": 136
  "lower 48": 1212
  "lower48": 1212
  "the lower 48": 1212
  "conus": 1212
  "washington dc": 34
  "us virgin islands": 8
  "usvi": 8
  "mt": 182
