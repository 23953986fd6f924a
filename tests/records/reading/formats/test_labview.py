import numpy as np
import pytest

from femopnorm import InputError

A, B = np.round(np.random.default_rng(0).normal(size=(2, 60)) / 10, 4)
OPENING = "LabVIEW Measurement\t\nWriter_Version\t2\nDate\t2024/03/01\n***End_of_Header***\t\n"


def segment(samples, step=0.005, is_timed=True, units="g\tm/s^2"):
    header = (
        f"\t\nChannels\t2\t\t\nSamples\t{len(samples)}\t{len(samples)}\t\nY_Unit_Label\t{units}\t\n"
        f"Delta_X\t{step:.6f}\t{step:.6f}\t\n***End_of_Header***\t\t\t\nX_Value\tAcc_0\tAcc_1\tComment\n"
    )
    return header + "".join(f"{f'{k * step:.6f}' if is_timed else ''}\t{A[k]}\t{B[k]}\n" for k in samples)


@pytest.mark.parametrize("is_timed", [True, False])
@pytest.mark.parametrize("parts", [[range(60)], [range(30), range(30, 60)]])
def test_each_channel_is_read_with_its_unit_and_step(read, parts, is_timed):
    text = OPENING + "".join(segment(part, is_timed=is_timed) for part in parts)
    for column, samples in {"Acc_0": 9.80665 * A, "Acc_1": B}.items():
        record = read(text, column=column)
        assert record.samples == pytest.approx(samples)
        assert record.step == pytest.approx(0.005)


def test_segments_in_other_units_are_not_joined(read):
    with pytest.raises(InputError, match=r"line 45.*another history"):
        read(OPENING + segment(range(30)) + segment(range(30, 60), units="mg\tmg"), column="Acc_0")


def test_a_step_that_has_lost_its_digits_is_not_used(read):
    with pytest.raises(InputError, match="set `step`"):
        read(OPENING + segment(range(60), step=1 / 51200, is_timed=False), column="Acc_0")
