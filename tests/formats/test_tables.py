import pytest

from labnoise.errors import InputError
from labnoise.formats import load_measurement, read_enr
from tests.formats.samples import ENR, FREQ_HZ, NOISE_FIGURES, SAVED_AS


@pytest.fixture
def figures(write):
    def read(content):
        write("nf.txt", content)
        return load_measurement(write("m.toml", 'ambient_k = 290\nnoise_figure = "nf.txt"'))

    return read


@pytest.mark.parametrize("name", ENR)
def test_enr_files_read_the_same_however_they_were_saved(write, name):
    for how, save in SAVED_AS.items():
        enr = read_enr(write(name, save(ENR[name])))
        assert (list(enr.freq_hz), list(enr.enr_db)) == (FREQ_HZ, [15.25, 14.5]), how


@pytest.mark.parametrize("name", NOISE_FIGURES)
def test_noise_figures_read_the_same_however_they_were_saved(figures, name):
    for how, save in SAVED_AS.items():
        rows = figures(save(NOISE_FIGURES[name])).points[0].noise_figures
        assert (list(rows.freq_hz), list(rows.nf_db)) == (FREQ_HZ, [1.25, 1.5]), how


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\nFrequency (GHz);ENR (dB)\n1,0;15,25\n2,5;14,5\n",
        '"Freq [MHz]","ENR"\n"1000","15,25"\n"2500","14,5"\n',
        "346C, serial 12\nFrequency, level and ENR\n,,\nF/MHz,ENR/dB,\n1000,15.25,\n,,\n2500,14.5,",
        "Frequency (GHz)   ENR (dB)\n   1.0   15.25  ! checked\n   2.5   14.5\n",
        "Frequency\tENR\nMHz\tdB\n1000\t15.25\n2500\t14.5\n",
        "frequency,enr\n1 GHz,15.25 dB\n2500MHz,14.5dB\n",
        "enr_db,u_db,freq_hz\n14.5,0.1,2.5e9\nenr_db,u_db,freq_hz\n15.25,0.1,1e9\n",
        "Device=346C\n//Frequency (GHz), ENR (dB)\n1.0,15.25\n2.5,14.5\n",
        "frequency_ghz,enr_db\n# frequency_mhz,enr_db\n1.0,15.25\n#2.0,99\n2.5,14.5\n",
    ],
)
def test_tables_as_people_lay_them_out(write, text):
    enr = read_enr(write("enr.csv", text))
    assert (list(enr.freq_hz), list(enr.enr_db)) == (FREQ_HZ, [15.25, 14.5])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("frequency,enr_db\n1,15\n", "line 2: the frequency unit is not stated"),
        ("1e9,15\n2e9,15\n", "line 1: the frequency unit is not stated"),
        ("frequncy_ghz,enr_db\n1,15\n", "line 1: the header has no frequency column"),
        ("f_mhz;enr_db\n1,000;15\n2,500;14\n", "line 2: .* decimal mark or a thousands"),
        ("f_mhz;enr_db\n1.000;15,2\n", "line 2: .* one decimal mark"),
        ("f_ghz,enr_db\n1,0,15,2\n", "line 2: expected 2 values.* decimal commas"),
        ("f_ghz,enr_db\n1,15\n#DIV/0!,15\n", "line 3: '#DIV/0!' is not a number"),
        ("f_ghz,enr_db\n1,15\n2,\n", "line 3: .* no value"),
        ("f_ghz,enr_db\n1,15\n1,14\n", "line 3: .* also on line 2"),
        ("f_ghz,enr_db\n1,15\nTotal,15\n", "line 3: .* not data"),
        ("f_ghz,enr_db\n1,9460\n", "line 2: no noise source"),
        ("f_ghz,enr,enr_db\n1,15,15\n", "line 1: .* mean the same"),
        ("[Filetype ENR]\n1,15\n18,14\n", "line 3: .* Check the frequency unit"),
        ("[Filetype ENR]\n1e9 15 0.1 0.02\n", "line 2: expected a frequency"),
    ],
)
def test_an_unclear_table_is_refused_by_line(write, text, message):
    with pytest.raises(InputError, match=message):
        read_enr(write("enr.csv", text))


def test_the_users_unit_serves_a_bare_table_and_outranks_a_comment(write):
    for text in ("1000 15\n", "# f_ghz enr_db\n1000 15\n"):
        assert read_enr(write("enr.txt", text), frequency_unit="MHz").freq_hz[0] == 1e9


def test_noise_figures_may_name_several_sources(figures):
    text = "state,f_ghz,NF (dB),gain_db,gamma_mag,gamma_deg\nA,1,1.5,9,0.5,90\nB,1,2,9,0.5,180\n"
    rows = figures(text).points[0].noise_figures
    assert list(rows.state) == ["A", "B"]
    assert rows.gamma_source == pytest.approx([0.5j, -0.5])


def test_the_source_is_50_ohm_unless_given_but_a_misspelt_column_is_an_error(figures):
    assert list(figures("f_ghz,nf_db\n1,1.5\n").points[0].noise_figures.gamma_source) == [0]
    with pytest.raises(InputError, match=r"'gama_re' .* Did you mean 'gamma_re'"):
        figures("f_ghz,nf_db,gama_re,gama_im\n1,1.5,0.1,0\n")
    with pytest.raises(InputError, match="lacks its other half"):
        figures("f_ghz,nf_db,gamma_re\n1,1.5,0.1\n")


def test_an_8970s_error_codes_are_left_out_and_counted(figures):
    log = NOISE_FIGURES["8970.log"] + "+03000E+06,+90000E+06,+90022E+06\n"
    measurement = figures(log + "+04000E+06,+90000E+06,+01750E-03\n")
    assert list(measurement.points[0].noise_figures.nf_db) == [1.25, 1.5, 1.75]
    assert "line 3: 1 replies are the meter's error codes" in measurement.warnings[0]
    with pytest.raises(InputError, match=r"line 4: .* not an HP 8970 reply"):
        figures(log + "+04000E+06,+90000E+06,+0175")
