"""One small network, and one ENR and noise figure table, in each format that we read."""

import numpy as np

FREQ_HZ = [1e9, 2.5e9]
S = np.array(
    [
        [[0.5 - 0.25j, 0.01 + 0.02j], [-3.5 + 1.5j, 0.4 - 0.1j]],
        [[0.3 - 0.45j, 0.03 + 0.04j], [-2.5 + 2.25j, 0.35 - 0.2j]],
    ]
)
ROWS = """\
1.0 0.5 -0.25 -3.5 1.5 0.01 0.02 0.4 -0.1
2.5 0.3 -0.45 -2.5 2.25 0.03 0.04 0.35 -0.2
"""
_HZ_ROWS = ROWS.replace("1.0 ", "1e9 ").replace("\n2.5 ", "\n2.5e9 ")
_ENTRIES = ("11", "21", "12", "22")

NETWORKS = {
    "a.s2p": f"! 25 °C\n# GHz S RI R 50\n{ROWS}1.0 0.5 0.6 30 0.4\n",
    "a.ts": "! 25 °C\n[Version] 2.0\n# GHz S RI R 50\n[Number of Ports] 2\n"
    "[Two-Port Data Order] 21_12\n[Number of Frequencies] 2\n[Number of Noise Frequencies] 1\n"
    f"[Network Data]\n{ROWS}[Noise Data]\n1.0 0.5 0.6 30 20\n[End]\n",
    "a.mdf": "! 25 °C\nVAR Vds = 2V\nBEGIN ACDATA\n# AC( GHZ S RI R 50 FC 1 0 )\n"
    f"% F n11x n11y n21x n21y n12x n12y n22x n22y\n{ROWS}END\n"
    "BEGIN NDATA\n# GHz S MA R 50\n% F nfmin n11x n11y rn\n1.0 0.5 0.6 30 0.4\nEND\n",
    "ads.mdf": "VAR Vds(real) = 2\nBEGIN Sweep1.SP\n% freq(real) S[1,1](complex) S[2,1](complex)\n"
    f"% S[1,2](complex) S[2,2](complex)\n{_HZ_ROWS}END\n",
    "a.cti": "CITIFILE A.01.00\nCOMMENT 25 °C\nNAME DATA\nVAR FREQ MAG 2\n"
    + "".join(f"DATA S[{i},{j}] RI\n" for i, j in _ENTRIES)
    + "SEG_LIST_BEGIN\nSEG 1000000000 2500000000 2\nSEG_LIST_END\n"
    + "".join(
        "BEGIN\n" + "".join(f"{v.real},{v.imag}\n" for v in S[:, int(i) - 1, int(j) - 1]) + "END\n"
        for i, j in _ENTRIES
    ),
    "a.mdm": "! 25 °C\nBEGIN_HEADER\n ICCAP_INPUTS\n  vd V D GROUND SMU2 0.1 CON 2\n"
    "  freq F LIST 1 2 1e9 2.5e9\n ICCAP_OUTPUTS\n  S S G D GROUND NWA M\nEND_HEADER\n"
    "BEGIN_DB\n ICCAP_VAR vd 2\n #freq "
    + " ".join(f"R:S({i},{j}) I:S({i},{j})" for i, j in _ENTRIES)
    + f"\n{_HZ_ROWS}END_DB\n",
    "pna.csv": "!CSV A.01.01\n!25 °C\nBEGIN CH1_DATA\nFreq(Hz),"
    + ",".join(f"S{entry}(REAL),S{entry}(IMAG)" for entry in _ENTRIES)
    + f"\n{_HZ_ROWS.replace(' ', ',')}END\n",
    "a.csv": "frequency_ghz,"
    + ",".join(f"s{entry}_re,s{entry}_im" for entry in _ENTRIES)
    + f"\n{ROWS.replace(' ', ',')}",
}
ENR = {
    "enr.csv": "# 25 °C\nfrequency_ghz,enr_db\n1.0,15.25\n2.5,14.5\n",
    "a.enr": "[Filetype ENR]\n[Version 1.0]\n! 25 °C\n1 GHz, 15.25 dB\n"
    "2.5e+009 14.5 0.14 0.021 -35.0 0.034 112.5\n",
}
NOISE_FIGURES = {
    "nf.csv": "frequency_ghz,nf_db,gamma_re,gamma_im\n1.0,1.25,0,0\n2.5,1.5,0,0\n",
    "8970.log": "+01000E+06,+12100E-03,+01250E-03\n+02500E+06,+11900E-03,+01500E-03\n",
}

SAVED_AS = {
    "as it is": lambda text: text.encode(),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16, big-endian, no mark": lambda text: text.encode("utf-16-be"),
    "Latin-1": lambda text: text.encode("latin-1"),
    "CR LF and Ctrl-Z": lambda text: text.replace("\n", "\r\n").encode() + b"\x1a",
    "bare CR": lambda text: text.replace("\n", "\r").encode(),
    "no final newline": lambda text: text.rstrip().encode(),
    "blank rows": lambda text: ("\n" + text.replace("\n", " \n\n")).encode(),
    "upper case": lambda text: text.upper().encode(),
    "lower case": lambda text: text.lower().encode(),
    "comments": lambda text: text.replace("\n", "\n! # MHz Y DB R 75 \x85 9 9 9\n").encode(),
}
