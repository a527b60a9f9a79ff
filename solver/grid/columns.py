"""Columns of the case tables, from 0, in MATPOWER's order and under its names."""

from enum import IntEnum


class BusType(IntEnum):
    PQ = 1
    PV = 2
    REF = 3
    NONE = 4


class Bus(IntEnum):
    BUS_I = 0
    BUS_TYPE = 1
    PD = 2
    QD = 3
    GS = 4
    BS = 5
    BUS_AREA = 6
    VM = 7
    VA = 8
    BASE_KV = 9
    ZONE = 10
    VMAX = 11
    VMIN = 12
    LAM_P = 13
    LAM_Q = 14
    MU_VMAX = 15
    MU_VMIN = 16


class Gen(IntEnum):
    GEN_BUS = 0
    PG = 1
    QG = 2
    QMAX = 3
    QMIN = 4
    VG = 5
    MBASE = 6
    GEN_STATUS = 7
    PMAX = 8
    PMIN = 9
    PC1 = 10
    PC2 = 11
    QC1MIN = 12
    QC1MAX = 13
    QC2MIN = 14
    QC2MAX = 15
    RAMP_AGC = 16
    RAMP_10 = 17
    RAMP_30 = 18
    RAMP_Q = 19
    APF = 20
    MU_PMAX = 21
    MU_PMIN = 22
    MU_QMAX = 23
    MU_QMIN = 24


class Branch(IntEnum):
    F_BUS = 0
    T_BUS = 1
    BR_R = 2
    BR_X = 3
    BR_B = 4
    RATE_A = 5
    RATE_B = 6
    RATE_C = 7
    TAP = 8
    SHIFT = 9
    BR_STATUS = 10
    ANGMIN = 11
    ANGMAX = 12
    PF = 13
    QF = 14
    PT = 15
    QT = 16
    MU_SF = 17
    MU_ST = 18
    MU_ANGMIN = 19
    MU_ANGMAX = 20


class CostModel(IntEnum):
    PW_LINEAR = 1
    POLYNOMIAL = 2


class Cost(IntEnum):
    MODEL = 0
    STARTUP = 1
    SHUTDOWN = 2
    NCOST = 3
    COST = 4


class Range(IntEnum):
    """Our own tables of control ranges. ID is a branch's row, or a shunt's bus number."""

    ID = 0
    MIN = 1
    MAX = 2
    STEP = 3


CONTINUOUS = -1
"""The STEP of a device that has no steps. 0 means that they are not known."""


class DcLine(IntEnum):
    F_BUS = 0
    T_BUS = 1
    BR_STATUS = 2
    PF = 3
    PT = 4
    QF = 5
    QT = 6
    VF = 7
    VT = 8
    PMIN = 9
    PMAX = 10
    QMINF = 11
    QMAXF = 12
    QMINT = 13
    QMAXT = 14
    LOSS0 = 15
    LOSS1 = 16


class DcLink(IntEnum):
    """Our own table of the DC lines that are switched on: the generator rows of their ends."""

    F_GEN = 0
    T_GEN = 1
    LOSS0 = 2
    LOSS1 = 3


class Conductance(IntEnum):
    """Our own table of iron and leakage losses: the MW at 1 pu of each bus's GS that a branch
    draws at its two ends. They stay in GS so that MATPOWER finds the same power flow.
    """

    BRANCH = 0
    F_GS = 1
    T_GS = 2


class Coordinate(IntEnum):
    EAST = 0
    NORTH = 1


COLUMNS: dict[str, type[IntEnum]] = {
    "bus": Bus,
    "gen": Gen,
    "branch": Branch,
    "gencost": Cost,
    "tap_range": Range,
    "shunt_range": Range,
    "phase_range": Range,
    "dc_links": DcLink,
    "branch_conductance": Conductance,
    "coordinates": Coordinate,
}
"""Every table of a case."""
