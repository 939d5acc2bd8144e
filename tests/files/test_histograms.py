"""Tables of bins, and the files of particle counters."""

import numpy as np
import pytest

from divrate.common.errors import InputError
from divrate.files import Options, read_samples

EDGES, COUNTS = [1, 2, 3, 4, 5], [5, 30, 20, 2]


def table(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


CENTRES = [1.5, 2.5, 3.5, 4.5]
SAME = {
    "edges": (table("lower,upper,count", EDGES[:-1], EDGES[1:], COUNTS), {}),
    "centres": (table("Bin Center,Frequency", CENTRES, COUNTS), {}),
    "falling": (table("bin_mid,n", CENTRES[::-1], COUNTS[::-1]), {}),
    "Fiji": (table("index,bin start,count", range(4), EDGES[:-1], COUNTS), {}),
    "closed": (table("binStart,counts", EDGES, [*COUNTS, ""]), {}),
    "closed below": (table("upper,count", EDGES, ["", *COUNTS]), {}),
    "closed, with both edges": (table("lower,upper,n", EDGES, [*EDGES[1:], ""], [*COUNTS, ""]), {}),
    "comma and space": (table("centre,count", CENTRES, COUNTS).replace(",", ", "), {}),
    "intervals": (table("size,cells", ["1-2", "2-3", "3-4", "4-5"], COUNTS), {}),
    "cut": (table("x,Freq", ['"(1,2]"', '"(2,3]"', '"(3,4]"', '"(4,5]"'], COUNTS), {}),
    "total row": (table("centre,count", [*CENTRES, "Total"], [*COUNTS, 57]), {}),
    "with percent": (table("centre,count,percent", CENTRES, COUNTS, [8.8, 52.6, 35.1, 3.5]), {}),
    "upper": (table("size,count", EDGES[1:], COUNTS), {"bins": "upper"}),
    "own names": (table("v,wt", CENTRES, COUNTS), {"counts": "wt", "bins": "centres"}),
    "no header": (table("", CENTRES, COUNTS), {"counts": 2, "bins": "centres"}),
    "nameless edges": (table("", EDGES[:-1], EDGES[1:], COUNTS), {"counts": 3}),
    "ranges and a total": (table("x,wt", ["1-2", "2-3", "3-4", "4-5"], COUNTS), {"total": 57}),
    "spaced ranges": (table("", ["1 – 2", "2 – 3", "3 – 4", "4 – 5"], COUNTS), {"counts": 2}),
    "ranges and two samples": (
        table("x,wt,mut", ["1-2", "2-3", "3-4", "4-5"], COUNTS, [1, 9, 4, 3]),
        {"counts": "wt"},
    ),
    "foreign total": (table("centre,count", [*CENTRES, "Gesamt"], [*COUNTS, 57]), {}),
    "shares": (table("centre,fraction", CENTRES, np.divide(COUNTS, 57)), {"total": 57}),
}


@pytest.mark.parametrize(("text", "options"), SAME.values(), ids=SAME)
def test_tables_of_bins(read, text, options):
    reading = read(text, **options)
    assert reading.sizes.edges == pytest.approx(EDGES)
    assert reading.sizes.counts == pytest.approx(COUNTS)
    assert reading.warnings == ()


@pytest.mark.parametrize(
    ("text", "options", "edges", "counts"),
    [
        ("from,to,n\n1,2,5\n2,4,7\n6,7,1", {}, [1, 2, 4, 6, 7], [5, 7, 0, 1]),
        ("from,to,n\n10,19,5\n20,29,7\n30,39,1", {}, [10, 20, 30, 40], [5, 7, 1]),
        ("centre,n\n2,5\n8,7\n32,1", {}, [1, 4, 16, 64], [5, 7, 1]),
        ("centre,n\n1.5,5\n2.5,7\n3.5,4\n5.5,1", {}, [1, 2, 3, 4, 5, 6], [5, 7, 4, 0, 1]),
        ('centre,n\n1.5,"1,200"\n2.5,700', {}, [1, 2, 3], [1200, 700]),
        ("from,to,density\n1,2,0.5\n2,4,0.25", {"total": 80}, [1, 2, 4], [40, 40]),
        ("from,to,n\n1,2,5\n2,3,7", {"diameters": True}, np.pi / 6 * np.r_[1, 8, 27], [5, 7]),
    ],
)
def test_uneven_bins(read, text, options, edges, counts):
    histogram = read(text, **options).sizes
    assert histogram.edges == pytest.approx(edges)
    assert histogram.counts == pytest.approx(counts)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (table("size,count", EDGES[1:], COUNTS), {}, "--bins centres"),
        (table("size,count", CENTRES, COUNTS), {"column": "size"}, "--bins centres"),
        (table("v,wt", CENTRES, COUNTS), {"column": "v"}, "--counts"),
        (table("centre,wt", CENTRES, COUNTS), {"column": "wt"}, "--counts"),
        (table("size,n", [2.5, 2, 3, 1.5, 3.5, 4], range(60, 0, -10)), {"column": 1}, "--bins"),
        (table("bin,wt", EDGES[1:], COUNTS), {}, "--counts|--column"),
        (table("", CENTRES, COUNTS), {"column": 1}, "--counts"),
        (table("class,count", "abcd", COUNTS), {}, "--counts"),
        (table("centre,frequency", CENTRES, [0.1, 0.5, 0.3, 0.1]), {}, "--total"),
        (table("centre,percent", CENTRES, [10, 50, 30, 10]), {}, "--total"),
        (table("centre,count", CENTRES, [0] * 4), {}, "blank run"),
        (table("centre,count", CENTRES, [5, "NA", 3, 1]), {}, "count is missing"),
        (table("centre,count", CENTRES, [5, -1, 3, 1]), {}, "negative"),
        (table("centre,count", CENTRES * 2, COUNTS * 2), {}, "--group-by"),
        ("size,count\n1-2,about 5\n2-3,30\n3-4,20\n4-5,2", {}, "Line 2 .*'about 5'"),
        ("lower,upper,count\n1,3,5\n2,4,7", {}, "overlap"),
    ],
)
def test_bins_are_never_taken_for_sizes(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    ("header", "bins", "options"),
    [
        ("Bin,Frequency", [*EDGES[1:], "More"], {}),
        ("Klasse,Häufigkeit", [*EDGES[1:], "und größer"], {"counts": 2}),
        ("Bin,Frequency", [*EDGES[1:], "Więcej"], {"bins": "upper"}),
        ("size,n", ["1-2", "2-3", "3-4", "4-5", ">5"], {}),
    ],
)
def test_an_open_ended_class_is_left_out_and_named(read, header, bins, options):
    reading = read(table(header, bins, [*COUNTS, 8]), **options)
    assert (reading.sizes.edges.tolist(), reading.sizes.counts.tolist()) == (EDGES, COUNTS)
    assert f"class {bins[-1]!r}, whose count is 8" in " ".join(reading.notes)


def test_counts_are_known_by_their_shape_and_pooled_cells_are_not(read, lengths):
    counts = np.histogram(lengths, 24, (0, 7))[0]
    with pytest.raises(InputError, match="--counts"):
        read(table("Kanal,Anzahl", range(1, 25), counts))
    pixels = [round(x * scale) for scale in (40, 100, 40) for x in lengths]
    assert read(table("Nr,Fläche", range(900), pixels)).sizes.tolist() == pixels


def test_frequencies_that_sum_to_100_may_be_percentages(read):
    text = table("centre,frequency", CENTRES, [10, 50, 30, 10])
    assert "sum to 100" in read(text).warnings[0]
    assert read(text, total=500).warnings == read(text.replace("50", "51")).warnings == ()


def test_cells_with_a_column_of_counts_stay_cells(read):
    sizes = [2.1, 3.4, 1.9, 2.75, 2.2, 3.05]
    text = table("length,count", sizes, [1, 2, 1, 2, 1, 4])
    assert read(text, column="length").sizes.tolist() == sizes
    assert read(text, column="length", counts="none").warnings == ()
    assert read(table("Number,length", range(1, 7), sizes)).sizes.tolist() == sizes


def test_each_group_has_its_own_histogram(save):
    text = table("g,centre,count", "aaaabbbb", CENTRES * 2, COUNTS + [1] * 4)
    assert [len(part.reading) for part in read_samples(save(text), Options(group_by=["g"]))] == [
        57,
        4,
    ]


def native(diameters, heights):
    lines = ["[common]", "Program=MULTISIZER", "[#Extra]", "0", "[#Bindiam]", *diameters]
    lines += ["[Binunits]", "Units=1, 0, 0, 0", "[#Binheight]", *heights, "[end]"]
    return "\r\n".join(f" {line}" if isinstance(line, int) else line for line in lines)


EXPORT = """Multisizer\t09:00  1 Jan 2024
Number \t12

% <\tSize
10\t1.2

Bin Volume (Lower)\tDiff.\tDiff.
um^3\tNumber\tNumber
\t\t per ml
1.000\t5\t50.0e3
2.000\t7\t70.0e3
4.000\t\t
"""
OVERLAY = """Multisizer\t09:00  1 Jan 2024

\ta.#m4\t\tblank.#m4\t
Bin Volume (Lower)\tDiff.\tDiff.\tDiff.\tDiff.
um^3\tNumber\tNumber\tNumber\tNumber
\t\t%\t\t%
1.000\t5\t41.7\t0\t0
2.000\t7\t58.3\t0\t0
4.000\t\t\t\t
"""


@pytest.mark.parametrize("diameters", [False, True])
def test_native_diameters_become_volumes_once(read, diameters):
    reading = read(native([0, 1, 2], [5, 7, 99]), diameters=diameters)
    assert reading.sizes.edges == pytest.approx([0, np.pi / 6, 8 * np.pi / 6])
    assert (reading.sizes.counts.tolist(), reading.column) == ([5, 7], "volume (fL)")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (EXPORT, {}),
        (EXPORT.replace("\t", ","), {}),
        (EXPORT.replace(".0", ",0"), {}),
        (EXPORT.replace("\t\t per ml", "\t%\t per ml"), {"total": 12}),
        (OVERLAY, {"column": "A"}),
        (OVERLAY, {"column": 1}),
    ],
)
def test_exports(read, text, options):
    histogram = read(text, **options).sizes
    assert (histogram.edges.tolist(), histogram.counts.tolist()) == ([1, 2, 4], [5, 7])


def test_an_export_in_diameters_is_converted(read):
    edges = read(EXPORT.replace("Volume", "Diameter")).sizes.edges
    assert edges == pytest.approx(np.pi / 6 * np.r_[1, 8, 64])


THIRD = """Multisizer 3,02-02-02 10:00,,,
Size bins:,2,,,
,,,,
Bin Number,Bin Diameter,Bin Diameter,Diff.,Diff.
,(Center),(Lower),Volume,Number
,um,um,%,
1,1.4,1,8.2,5
2,2.8,2,91.8,7
,,4,,
"""
FOURTH = """"Multisizer","2002-02-02  10:00"
"Size bins:","2"

"Bin Number","Diff.","Bin Volume (Lower)","Bin Volume (Center)","Bin Volume (Upper)"
"","Number","fL","fL","fL"
1,5,1,1.5,2
2,7,2,3,4
,,4,,
"""
PULSES = '"Sequence","Time","Volume"\n"","seconds","fL"\n' + "1,0.25,2.5\n" * 2000


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"diameters": True},
        {"column": "(Lower)", "counts": "Number"},
        {"column": 3, "counts": 5},
    ],
)
def test_the_third_multisizers_diameters_are_converted_once(read, options):
    reading = read(THIRD, **options)
    assert reading.sizes.edges == pytest.approx(np.pi / 6 * np.r_[1, 8, 64])
    assert (reading.sizes.counts.tolist(), reading.column) == ([5, 7], "volume (fL)")


@pytest.mark.parametrize("below", ["", "\n" + PULSES, PULSES], ids=["bins", "pulses", "no gap"])
@pytest.mark.parametrize("mark", ",;\t")
def test_the_fourth_multisizers_counts_stand_left_of_its_edges(read, below, mark):
    reading = read((FOURTH + below).replace(",", mark), diameters=True)
    assert (reading.sizes.edges.tolist(), reading.sizes.counts.tolist()) == ([1, 2, 4], [5, 7])
    assert reading.warnings == ()


def test_double_spacing_hides_neither_diameters_nor_an_overlays_samples(read, samples):
    assert read(THIRD.replace("\n", "\r\r\n")).sizes.edges[-1] == pytest.approx(np.pi / 6 * 64)
    assert list(samples(OVERLAY.replace("\n", "\r\r\n"))) == ["column 2", "column 4"]


def test_uneven_centres_raise_a_warning(read):
    assert "unevenly spaced" in read("centre,n\n1,5\n2,7\n3.6,0\n4.3,1").warnings[0]


def test_upper_edges_close_an_export_that_has_all_its_bins(read):
    assert read(FOURTH.removesuffix(",,4,,\n")).sizes.edges.tolist() == [1, 2, 4]


def test_a_blank_in_an_overlay_fails_alone(save):
    sample, blank = read_samples(save(OVERLAY), Options())
    assert (sample.group, len(sample.reading)) == ({"sample": "a.#m4"}, 12)
    assert "blank run" in blank.error


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (native([0, 1, 2], [0, 0, 0]), {}, "blank run"),
        (native([0, 1, 2], [5]), {}, "cut short"),
        (native([0, 1, 2], [5, 7, 0]), {"where": {"a": 1}}, "--where"),
        (EXPORT.removesuffix("4.000\t\t\n"), {}, "cut short"),
        (EXPORT.replace("\t7\t", "\tx\t"), {}, "Line 11 .*'x'"),
        (EXPORT.replace("\t\t per ml", "\t%\t per ml"), {}, "--total"),
        (EXPORT.replace("Number", "Volume"), {}, "Diff. Number"),
        (EXPORT.replace("um^3", '"um^3'), {}, "quotation mark"),
        (FOURTH.removesuffix("2,7,2,3,4\n,,4,,\n"), {}, "cut short"),
        (FOURTH + "\n" + FOURTH, {}, "2 blocks"),
        (native([0, 1, 2], [5, 7, 0]) + "\n" + native([0, 1, 2], [1, 1, 0]), {}, "2 blocks"),
        (OVERLAY, {}, "--column one of: 'a.#m4', 'blank.#m4'"),
        (OVERLAY, {"column": "b"}, "no sample 'b'"),
    ],
)
def test_unusable_instrument_files(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)
