from pipeline.timeseries.sampling import OPENING_ROWS
from tests.support.reading import read


def test_a_star_takes_every_column_that_is_not_a_channel():
    text = "time [s],air_flow [kg/h],T [C],T [K],Mode,,CH4 [V],\n0,300,80,353,idle,7,1.5,\n"
    extras = read(text, 'extras = "*"').blocks[0].extras.to_pylist()
    assert [(row["channel"], row["unit"], row["value"] or row["text"]) for row in extras] == [
        ("T_3", "C", 80),
        ("T_4", "K", 353),
        ("Mode", None, "idle"),
        ("column_6", None, 7),
        ("CH4", "V", 1.5),
    ]


def test_many_extras_shorten_the_blocks():
    header = "air_flow [kg/h]" + "".join(f",x{number}" for number in range(260))
    log = read(header + "\n" + ("300" + ",1" * 260 + "\n") * (OPENING_ROWS + 1), 'extras = "*"')
    assert [(block.size, len(block.extras) // 260) for block in log.blocks] == [(OPENING_ROWS,) * 2, (1, 1)]
