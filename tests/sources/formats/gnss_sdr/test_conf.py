import pytest

from monitor.errors import InputError
from monitor.sources.formats.gnss_sdr.conf import Conf
from tests.sources.formats.gnss_sdr.support import CONF, galileo, gps, read, receiver
from tests.support import ROOT


def load(folder, text, encoding="utf-8"):
    path = folder / "receiver.conf"
    path.write_bytes(text.encode(encoding))
    return Conf(path)


def test_channels_are_numbered_in_the_receivers_order(tmp_path):
    conf = load(tmp_path, CONF + "Channels_5X.count=1\nChannels_L5.count=1\n")
    assert [channel.signal.code for channel in conf.channels] == ["1C", "1C", "L5", "1B", "5X"]


def test_narrow_spacings_apply_only_to_extended_sums(tmp_path):
    assert [c.spacing for c in load(tmp_path, CONF).channels] == [(0.5,), (0.5,), (0.15, 0.6)]
    swapped = "Tracking_1C.extend_correlation_symbols=1\nTracking_1B.extend_correlation_symbols=5"
    spacings = [channel.spacing for channel in load(tmp_path, CONF + swapped).channels]
    assert spacings == [(0.25,), (0.25,), (0.15, 0.5)]


def test_a_channels_own_block_needs_an_implementation_and_inherits_nothing(tmp_path):
    own = "Tracking_1C1.early_late_space_chips=0.3\n"
    assert load(tmp_path, CONF + own).channels[1].spacing == (0.5,)
    own += "Tracking_1C1.implementation=GPS_L1_CA_DLL_PLL_Tracking\n"
    channel = load(tmp_path, CONF + own).channels[1]
    assert (channel.spacing, channel.dump) == ((0.3,), False)
    assert str(channel.dump_stems[0]) == "dll_pll_dump1"


@pytest.mark.parametrize(
    ("filename", "stem"),
    [
        ("a.b/trk.v2.dat", "a.b/trk.v20"),
        ("../out/trk_", "../out/trk_0"),
        ("out/", "out/trk_channel_0"),
    ],
)
def test_a_dump_is_named_as_the_receiver_names_it(tmp_path, filename, stem):
    conf = load(tmp_path, CONF.replace("./trk_ch", filename))
    assert str(conf.channels[0].dump_stems[0]) == stem


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CONF.replace("\n", "\r\n"), "utf-8-sig"),
        (CONF, "utf-16"),
        ("; Señal, 5 µs\n" + CONF, "cp1252"),
        (CONF.lower().replace("gps_l1_ca_dll", "GPS_L1_CA_DLL"), "utf-8"),
        (CONF.replace("=", " = ").replace("\n", ";note=1\n"), "utf-8"),
        (CONF.replace("0.5\n", "0.5  # checked\n"), "utf-8"),
        (CONF.replace("internal_fs_sps", "internal_fs_hz"), "utf-8"),
        (CONF.replace("]\n", "]\n#######\nChannels_1C.count=9\n"), "utf-8"),
        (CONF + "[other]\nChannels_1C.count=9\n", "utf-8"),
    ],
    ids=["BOM", "UTF-16", "cp1252", "case", "comments", "#", "old key", "repeat", "other section"],
)
def test_spellings_give_the_same_settings(tmp_path, text, encoding):
    def settings(conf):
        return conf.sampling_rate, [(c.dump, c.dump_stems[0], c.spacing) for c in conf.channels]

    assert settings(load(tmp_path, text, encoding)) == settings(load(tmp_path, CONF))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (
            "Tracking_1B.early_late_space_chips=0,15",
            "early_late_space_chips must be a plain number",
        ),
        ("Tracking_1B.early_late_space_chips=0.7", "the taps need 0 <"),
        ("Channels_1C.count=1e12", "count must be a whole number"),
        ("Channels_1C.count=0\nChannels_1B.count=0", "no channels"),
        ("GNSS-SDR.internal_fs_sps=", "give --sampling-rate"),
        ("Tracking_1C.dump=false\nTracking_1B.dump=false", "set Tracking_1C.dump=true"),
        ("Tracking_1C.implementation=GPS_L1_CA_KF_Tracking", "GPS_L1_CA_KF_Tracking"),
    ],
)
def test_a_conf_that_cannot_be_used_names_the_key(tmp_path, change, cause):
    with pytest.raises(InputError, match=cause):
        read(receiver(tmp_path, CONF + change, ch0=gps(0, 1)))


@pytest.mark.parametrize(
    ("lines", "stem"),
    [
        ("Tracking_1C.dump_filename=run #2 ch", "run #2 ch0"),
        ("Receiver.note=was\n  Tracking_1C.dump_filename=old", "trk_ch0"),
        ("Tracking_1C.dump_filename=a\n  ; note", "; note0"),
        ("Tracking_1C.dump_filename=a\n\n[GNSS-SDR]\n\t[other]", "[other]0"),
    ],
)
def test_comments_and_indents_name_the_file_that_version_0_0_17_writes(tmp_path, lines, stem):
    assert str(load(tmp_path, CONF + lines).channels[0].dump_stems[0]) == stem


def test_an_indented_line_costs_the_key_above_it_and_draws_a_warning(tmp_path, caplog):
    text = CONF + "Tracking_1B.early_late_space_chips=0.1\n  Channels_1C.count=5\n"
    assert [c.spacing for c in load(tmp_path, text).channels] == [(0.5,), (0.5,), (0.25, 0.6)]
    read(receiver(tmp_path, text, ch0=gps(0, 6.5)))
    assert "line 16 is indented" in caplog.text


@pytest.mark.parametrize(("pilot", "extension"), [("false", 1), ("true", 4), ("False", 4)])
def test_sums_are_cut_as_the_receiver_cuts_them(tmp_path, pilot, extension):
    more = f"Tracking_1B.track_pilot={pilot}\nTracking_1B.extend_correlation_symbols=4\n"
    conf = load(tmp_path, CONF + more + "Tracking_1C.extend_correlation_symbols=40")
    assert [channel.extension for channel in conf.channels] == [20, 20, extension]
    assert conf.channels[2].spacing == ((0.15, 0.6) if extension == 1 else (0.15, 0.5))


def test_signals_that_are_not_read_take_up_channel_numbers(tmp_path):
    conf = load(tmp_path, CONF + "Channels_J1.count=1\nChannels_1D.count=2\nChannels_B3.count=1")
    assert [(c.number, c.signal.code) for c in conf.channels[3:]] == [(5, "B3"), (6, "J1")]


def test_the_recommended_conf_draws_no_warning(tmp_path, caplog):
    conf = (ROOT / "deploy" / "gnss-sdr-tracking.conf").read_text()
    receiver(receiver(tmp_path, conf) / "dumps", None, ch0=gps(0, 6.5), ch8=galileo(0, 6.5))
    assert [sample.channel for sample in read(tmp_path)] == ["G07-1C", "E11-1B"]
    assert not caplog.messages
