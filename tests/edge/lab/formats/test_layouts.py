import csv
import io
import json

import numpy as np
import pytest

from tests.edge.lab.formats.samples import FORCE, SOL, TA, K, N, holds, rows

T, TAB = K / 2000, {"separator": "\t"}
SLOW = [*FORCE[: N // 10], *[""] * (N - N // 10)]
SLOW_T = [*T[::10], *[""] * (N - N // 10)]
DEVICE = {
    "sensor": ["EMGBITREV", "ECG", "EMG"],
    "column": ["nSeq", "I1", "A1", "A2", "A3"],
    "sampling rate": 2000,
}


def label(name, rate, unit):
    return (
        f"Label: {name} Sampling frequency: {rate} Number of points: {N} start: 0.000000e+000 "
        f"Unit: {unit} Domain Unit: s\n"
    )


LAYOUTS = {
    "vicon": "Events\n100\nSubject,Name\n\nDevices\n2000\n,,Plate - Force,Myon - Voltage,,Myon - Acc\n"
    + "Frame,Sub Frame,Fz,TA,SOL,X1\n,,N,V,V,V\n"
    + rows(K // 20 + 1, K % 20, FORCE, TA / 1e6, SOL / 1e6, SOL)
    + "\nTrajectories\n100\n,,Heel\nFrame,Sub Frame,X\n,,mm\n"
    + rows(K, 0 * K, FORCE),
    "biopac": "a.acq\n0.5 msec/sample\n3 channels\nTA\nmV\nGrip\nKg\nSOL\nmV\nmin\tCH1\tCH2\tCH9\t\n"
    + f"\t{N}\t{N}\t{N}\t\n"
    + rows(T / 60, TA / 1e3, FORCE, SOL / 1e3, digits=6, **TAB),
    "biopac without times": f"a.acq\n0.5 msec/sample\n2 channels\nTA\nmV\nSOL\nmV\nCH1,CH2,\n{N},{N},\n"
    + rows(TA / 1e3, SOL / 1e3),
    "emgworks": label("A: Acc 1.X", "2.000000e+002", "g")
    + label("A: EMG 1", "2.000000e+003", "V")
    + label("B: EMG 2", "2.000000e+003", "mV")
    + '\nX[s],"A: Acc 1.X",X[s],"A: EMG 1",X[s],"B: EMG 2"\n'
    + rows(SLOW_T, SLOW, T, TA / 1e6, T, SOL / 1e3),
    "discover": "Application:, Trigno Discover\nTA (1), , SOL (2)\nsensor mode: 7, , sensor mode: 4\n"
    + "EMG 1 (mV), ACC X (G), EMG 1 (mV)\n2000 Hz, 200 Hz, 2000 Hz\n0.0005 s, 0.005 s, 0.0005 s\n"
    + rows(TA / 1e3, SLOW, SOL / 1e3),
    "discover with times": "Application:, Trigno Discover\nTA (1), , SOL (2)\n"
    + "sensor mode: 7, , sensor mode: 4\n"
    + "EMG 1 Time Series (s), EMG 1 (mV), EMG 1 Time Series (s), EMG 1 (mV)\n, 2000 Hz, , 2000 Hz\n"
    + rows(T, TA / 1e3, T, SOL / 1e3),
    "delsys api": "(1)Avanti,,(2)Avanti\nEMG 1 (2000.000),ACC X (200.000),EMG 1 (2000.000)\n"
    + rows(TA, SLOW, SOL),
    "openbci": "%OpenBCI Raw EXG Data\n%Number of channels = 2\n%Sample Rate = 2000 Hz\n"
    + "Sample Index, EXG Channel 0, EXG Channel 1, Other, Timestamp, Timestamp (Formatted)\n"
    + rows(K % 256, TA, SOL, SOL, 1.7e9 + K // 50 / 40, ["2025-01-01 09:00:00.000"] * N, digits=14),
    "openbci 4": "%OpenBCI Raw EEG Data\n%Number of channels = 2\n%Sample Rate = 2000.0 Hz\n"
    + rows(K % 256, TA, SOL, FORCE, ["09:00:00.000"] * N),
    "opensignals": f"# OpenSignals Text File Format\n# {json.dumps({'a': DEVICE})}\n# EndOfHeader\n"
    + rows(K % 16, 0 * K, TA, -TA, SOL, **TAB),
    "noraxon without a type": "name,frequency,units\na,2000,uV\n\nTA,SOL\n" + rows(TA, SOL),
    "noraxon": '"type","name","frequency","count","units"\n"signal","a",2000,600,"uV"\n\n"TA","SOL"\n'
    + rows(TA, SOL),
}


@pytest.mark.parametrize("vendor", LAYOUTS)
def test_a_vendors_export(opened, vendor):
    recording = opened(LAYOUTS[vendor])
    holds(recording, 2000, TA, SOL)
    assert recording.physical == (vendor not in ("opensignals", "delsys api"))
    assert not recording.warnings and len(set(recording.channel_names)) == 2


@pytest.mark.parametrize("vendor", ["vicon", "biopac", "discover", "openbci", "opensignals"])
def test_an_export_that_was_saved_again_with_quotes(opened, vendor):
    separator = "\t" if "\t" in LAYOUTS[vendor] else ","
    table = csv.writer(text := io.StringIO(), delimiter=separator, quoting=csv.QUOTE_ALL)
    table.writerows(line.split(separator) for line in LAYOUTS[vendor].splitlines())
    holds(opened(text.getvalue()), 2000, TA, SOL)


def test_a_delsys_sensor_is_picked_by_its_name(opened):
    holds(opened(LAYOUTS["discover"], channel="SOL"), 2000, SOL)


def test_labchart_blocks_are_joined_or_picked(opened):
    def block(period_s, unit, values):
        head = f"Interval=\t{period_s} s\nChannelTitle=\tEMG\nRange=\t10.000 {unit}\n"
        return head + rows(K[: len(values)] * period_s, values, **TAB)

    text = block(0.0005, "mV", TA / 1e3) + block(0.0005, "V", SOL / 1e6) + block(0.001, "µV", TA)
    recording = opened(text)
    holds(recording, 2000, np.concatenate([TA, np.full(2000, np.nan), SOL]))
    assert "3 blocks" in recording.warnings[1] and "block 3" in recording.warnings[0]
    holds(opened(text, channel="block 2"), 2000, SOL)
    holds(opened(text, channel="block 3"), 1000, TA)
