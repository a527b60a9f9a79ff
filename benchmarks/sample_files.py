"""Small files of our own in every format, for the tests and as seeds for fuzzing."""

from typing import Any

MATPOWER = """\
function mpc = sample
% Four buses, with something of everything.
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
    10  3  0    0   0  0   1  1  0  230  1  1.1  0.9;
    20  2  40   10  0  0   1  1  0  230  1  1.1  0.9;
    7   1  150  45  0  12  1  1  0  230  1  1.1  0.9;
    8   1  30   5   0  0   1  1  0  110  1  1.1  0.9;
];
mpc.gen = [
    10  90   0  120  -120  1.02  100  1  250  0;
    20  100  0  120  -120  1.01  100  1  250  0;
];
mpc.branch = [
    10  20  0.01  0.08  0.02  200  0  0  0     0  1  -360  360;
    10  7   0.02  0.11  0.03  90   0  0  0     0  1  -360  360;
    20  7   0.01  0.09  0.02  200  0  0  0     0  1  -360  360;
    7   8   0     0.1   0     60   0  0  0.98  0  1  -360  360;
];
mpc.gencost = [
    2  0  0  3  0.01  12  5    0     0    0;
    1  0  0  3  0     0   100  3000  250  8000;
];
mpc.dcline = [10  8  1  10  0  0  0  1.02  1  0  40  -10  10  -10  10  0.5  0.02];
mpc.tap_range = [4  0.9  1.1  0.01];
mpc.coordinates = [5.57 50.63; 4.35 50.85; 4.4 51.22; NaN NaN];
mpc.bus_name = {
    'Liège';
    'O''Neill; "North", 2';
    '=1+1';
    '007';
};
mpc.owner.shares = {'a', 0.5; 'b', [1 2]};
define_constants;
if mpc.baseMVA > 0
    mpc.bus(2:end, QD) = mpc.bus(2:4, 4) * sqrt(1);
end
"""


def raw(version: int = 33) -> str:
    """One grid in the layout of any version of PSS/E's RAW format."""

    def since(first: int, text: str, before: str = "") -> str:
        return text if version >= first else before

    def bus(number: int, name: str, kv: float, kind: int, shunt: str = "0,0") -> str:
        old_shunt = since(31, "", f"{shunt},")
        rest = since(31, f"1,1,1,1.0,0.0{since(33, ',1.08,0.92,1.1,0.9')}", "1,1,1.0,0.0,1")
        return f"{number},'{name}',{kv},{kind},{old_shunt}{rest}"

    def unit(start: str, most: float) -> str:
        return f"{start},0,{since(35, '0,')}100,0,1,0,0,1,1,100,{most},0,{since(35, '0,')}1,1"

    def line(start: str, shunts: str = "0,0,0,0") -> str:
        name = since(34, "'A line',")
        return (
            f"{start},{name}150,160,170,{more}{shunts},1,{since(36, '0,')}{since(31, '1,')}10,1,1"
        )

    def winding(start: str, control: str = "0,0", ends: str = "1.1,0.9", count: int = 33) -> str:
        return f"{start},80,90,95,{more}{control},{since(35, '0,')}{ends},1.1,0.9,{count},0,0,0"

    more, on, shunt_name = since(34, "0," * 9), since(35, "1,"), since(36, "'A bank',")
    switched = [
        f"4,{since(35, '1,')}1,{since(32, '0,1,')}1.05,0.95,0,{since(35, '0,')}100,'',"
        f"5.0,{shunt_name}{on}2,-5.0,{on}3,5.0"
    ]
    sections = {
        **({"SYSTEM-WIDE": ["GENERAL, THRSHZ=0.0001", 'RATING, 1, "A"']} if version >= 34 else {}),
        "BUS": [
            bus(1, "NORTH, A/B", 230.0, 3),
            bus(2, "SOUTH", 230.0, 2),
            bus(3, "MILL", 230.0, 1, "0.5,12.0"),
            bus(4, "TOWN", 115.0, 1),
            bus(5, "WORKS", 13.8, 1),
        ],
        "LOAD": [f"{start},0,0,0,0,1" for start in ("4,'1',1,1,1,70,20", "5,'1',1,1,1,15,4")],
        **({"FIXED SHUNT": ["3,'1',1,0.5,12.0"]} if version >= 31 else {}),
        **({"VOLTAGE DROOP CONTROL": []} if version >= 36 else {}),
        "GENERATOR": [unit("1,'1',50,0,90,-90,1.03", 200), unit("2,'1',40,0,60,-60,1.02", 90)],
        **({"SWITCHING DEVICE RATING SET": []} if version >= 36 else {}),
        "BRANCH": [
            line("1,2,'1',0.01,0.08,0.02"),
            line("1,3,'1',0.02,0.11,0.03", "0,-0.04,0.001,-0.02"),
        ],
        **({"SWITCHING DEVICE": []} if version >= 34 else {}),
        "TRANSFORMER": [
            "3,4,0,'1',1,1,1,0,0,2,'TAP',1,1,1",
            "0.002,0.1,100",
            winding("1.0125,0,0", "1,4", "1.1,0.9", 17),
            "1.0,0",
            "2,3,0,'1',1,1,1,0,0,2,'SHIFTER',1,1,1",
            "0,0.09,100",
            winding("1.0,0,2.0", "3,0", "20,-20", 21),
            "1.0,0",
            "2,4,5,'1',1,1,1,0,0,2,'THREE',1,1,1",
            "0.003,0.12,100,0.004,0.2,100,0.005,0.26,100,1.0,0",
            *(winding(f"{ratio},0,0") for ratio in (1.0, 1.01, 0.99)),
        ],
        "AREA": ["1,0,0,10,'ALL'"],
        "TWO-TERMINAL DC": [],
        "VSC DC": [],
        **({"SWITCHED SHUNT": switched} if version <= 30 else {}),
        "IMPEDANCE CORRECTION": [],
        "MULTI-TERMINAL DC": [],
        "MULTI-SECTION LINE": [],
        "ZONE": ["1,'ONE'"],
        "INTER-AREA TRANSFER": [],
        "OWNER": ["1,'US'"],
        "FACTS DEVICE": [],
        **({"SWITCHED SHUNT": switched} if version >= 31 else {}),
        **({"GNE": []} if version >= 32 else {}),
        **({"INDUCTION MACHINE": []} if version >= 33 else {}),
        **({"LOAD TYPE": [], "INTERFACE": [], "INTERFACE ELEMENT": []} if version >= 36 else {}),
        **({"SUBSTATION": []} if version >= 34 else {}),
    }
    lines = [f"0, 100.0{since(31, f', {version}, 0, 0, 50.0')}", "A sample", "Five buses"]
    if version >= 34:
        lines.insert(0, "@!IC,SBASE,REV,XFRRAT,NXFRAT,BASFRQ")
    following = [f", BEGIN {name} DATA" for name in list(sections)[1:]]
    for (name, records), begin in zip(sections.items(), [*following, ""], strict=True):
        lines += [*records, f"0 / END OF {name} DATA{begin}"]
    return "\n".join([*lines, "Q", ""])


def with_records(text: str, section: str, *records: str) -> str:
    """A RAW file with these lines at the end of a section."""
    end = f"0 / END OF {section} DATA"
    assert end in text
    return text.replace(end, "\n".join([*records, end]))


THYRISTOR_LINE = (
    "'LCC',1,5.0,30.0,250.0,0,0,0,'I',0,20,1",
    "1,1,25,5,0,12,230,0.88,1.0,1.5,0.51,0.00625",
    "3,1,25,5,0,12,230,0.88,1.0,1.5,0.51,0.00625",
)
VSC_LINE = (
    "'VSC',1,2.0",
    "2,1,1,150,1.02,100,1.0,0,0,0,1,30,-30",
    "4,2,2,20,0.95,100,1.0,0,0,0,1,30,-30",
)


def full_raw(version: int) -> str:
    """With DC lines, and devices that we do not model."""
    text = with_records(raw(version), "TWO-TERMINAL DC", *THYRISTOR_LINE)
    text = with_records(text, "VSC DC", *VSC_LINE)
    text = with_records(text, "FACTS DEVICE", "'STATCOM',3,0,1")
    factors = "1,0.9,1.1,0,1.1,0.9,0,0,0,0" if version >= 34 else "1,0.9,1.1,1.1,0.9"
    text = with_records(text, "IMPEDANCE CORRECTION", factors).replace(",17,0,", ",17,1,")
    if version >= 34:
        text = with_records(text, "GNE", "'G','MODEL',1,5,1,0,0", "0,1,1", "0")
        text = with_records(text, "SUBSTATION", "1,'S',50.6,5.5,0.1", "1,'N',3,1", "0", "0", "0")
    return text


def net() -> Any:
    """A pandapower net with bus indices that have gaps, and an element of most kinds."""
    import pandapower as pp

    grid = pp.create_empty_network(name="sample", sn_mva=10)
    limits = {"min_vm_pu": 0.9, "max_vm_pu": 1.1}
    for index, kv in ((5, 110), (2, 110), (9, 20), (11, 20), (12, 20), (20, 10), (21, 20)):
        pp.create_bus(grid, kv, f"Bus {index}", index, (index / 10, 50.0), **limits)
    pp.create_ext_grid(grid, 5, 1.02, index=3)
    cable = {"r_ohm_per_km": 0.16, "x_ohm_per_km": 0.12, "c_nf_per_km": 270, "max_i_ka": 0.4}
    for ends in ((5, 2), (9, 11), (9, 21), (11, 21)):
        pp.create_line_from_parameters(grid, *ends, 2.0, **cable, max_loading_percent=100)
    pp.create_switch(grid, 11, 12, "b")
    pp.create_switch(grid, 21, 3, "l", closed=False)
    pp.create_transformer(grid, 2, 9, "25 MVA 110/20 kV", tap_pos=-2, name="Main")
    pp.create_transformer3w(grid, 2, 21, 20, "63/25/38 MVA 110/20/10 kV", tap_pos=1)
    grid.trafo["shift_degree"] = 0.0
    for bus, power in ((12, 6.0), (20, 4.0), (21, 3.0)):
        pp.create_load(grid, bus, power, power / 4)
    ranges = {"min_p_mw": 0, "max_p_mw": 5, "min_q_mvar": -3, "max_q_mvar": 3}
    pp.create_gen(grid, 11, 2.0, 1.03, controllable=True, **ranges)
    pp.create_sgen(grid, 11, 1.0, 0.2, controllable=True, **ranges)
    pp.create_shunt(grid, 9, -0.5, step=1, max_step=4)
    pp.create_poly_cost(grid, 3, "ext_grid", 40)
    pp.create_poly_cost(grid, 0, "gen", 30, cp2_eur_per_mw2=2)
    pp.create_poly_cost(grid, 0, "sgen", 45)
    return grid
