"""Headers of several rows, and what a column's name says of its measure."""

import numpy as np
import pytest

from divrate.common.errors import InputError

TRACKS = """LABEL,TRACK_ID,MAJOR,AREA
Label,Track ID,Long axis of ellipse,Area
Label,Track,Long axis,Area
,,(micron),(micron^2)
ID0,0,2.5,1.25
ID1,0,3.5,1.75
ID2,1,1.5,0.5
"""
OBJECTS = """Image,Nuclei,Nuclei,Cells,Cells
ImageNumber,ObjectNumber,AreaShape_Area,ObjectNumber,AreaShape_Area
1,1,0.75,1,2.5
1,2,0.5,2,3.5
1,3,0.25,3,1.5
"""
SPREAD = (
    "Day 1,,,\nwt,,mutant,\nlength,width,length,width\n1.25,1.1,2.5,0.9\n1.5,1,3.5,1\n2,1.2,1.5,1\n"
)


@pytest.mark.parametrize(
    ("text", "name", "column"),
    [
        (TRACKS, "MAJOR", "MAJOR (micron)"),
        (TRACKS, "long axis of ellipse", "Long axis of ellipse (micron)"),
        (TRACKS, "Long axis (micron)", "Long axis (micron)"),
        (TRACKS, 3, "Long axis (micron)"),
        (TRACKS.replace(",", ";").replace(".", ","), "major", "MAJOR (micron)"),
        (TRACKS.replace("Area\n", "Area\n\n"), "MAJOR", "MAJOR (micron)"),
        (OBJECTS, "Cells_AreaShape_Area", "Cells AreaShape_Area"),
        (OBJECTS, "Cells AreaShape_Area", "Cells AreaShape_Area"),
        (SPREAD, "mutant length", "mutant length"),
        ("Time,Volume\nseconds,fL\n0.25,2.5\n0.75,3.5\n0.8,1.5\n", 2, "Volume fL"),
    ],
)
def test_a_name_from_any_row_finds_the_column(read, text, name, column):
    reading = read(text, column=name)
    assert (reading.sizes.tolist(), reading.warnings) == ([2.5, 3.5, 1.5], ())
    assert reading.column == column


@pytest.mark.parametrize("name", [None, "AreaShape_Area"])
def test_the_list_tells_columns_of_one_name_apart(read, name):
    with pytest.raises(InputError, match="'Nuclei AreaShape_Area', 'Cells AreaShape_Area'"):
        read(OBJECTS, column=name)


def test_a_group_keeps_the_name_by_which_it_was_asked_for(samples):
    found = samples(TRACKS, columns=["MAJOR"], group_by=["TRACK_ID"])
    assert (found["0"].group, found["0"].sizes.tolist()) == ({"TRACK_ID": "0"}, [2.5, 3.5])


def test_exports_joined_end_to_end_repeat_every_row_of_the_header(read):
    reading = read(TRACKS + TRACKS.replace("ID0", "ID7").replace(".5,", ".25,"), column="MAJOR")
    assert reading.sizes.tolist() == [2.5, 3.5, 1.5, 2.25, 3.25, 1.25]
    assert "two blocks" in reading.warnings[0]


@pytest.mark.parametrize("diameters", [False, True])
def test_a_counters_name_for_diameters_converts_them_once(read, diameters):
    reading = read("Bin Diameter (Lower),Diff. Number\n1,5\n2,7\n3,\n", diameters=diameters)
    assert reading.sizes.edges == pytest.approx(np.pi / 6 * np.r_[1, 8, 27])
    assert ("volume" in reading.column, reading.warnings) == (True, ())


@pytest.mark.parametrize(
    ("name", "diameters", "warned"),
    [
        ("Diameter (um)", False, True),
        ("EquivalentDiameter", False, True),
        ("radius", False, True),
        ("Diameter (um)", True, False),
        ("MaxFeretDiameter", False, False),
        ("Volume", True, True),
        ("Volume", False, False),
    ],
)
def test_a_name_at_odds_with_the_diameters_flag_raises_a_warning(read, name, diameters, warned):
    reading = read(f"{name}\n2\n3.5\n", diameters=diameters)
    assert reading.sizes[0] == pytest.approx(np.pi * 8 / 6 if diameters else 2)
    assert ("--diameters" in " ".join(reading.warnings)) == warned


def test_qupaths_length_is_a_perimeter(read):
    text = "Nucleus: Area µm^2,Cell: Area µm^2,Cell: Length µm\n50.5,170.5,48.5\n55.5,145.5,44.5\n"
    (warning,) = read(text, column="Cell: Length").warnings
    assert "perimeter" in warning
    assert "--column 'Cell: Area µm^2' with --areas" in warning


def test_areas_become_the_volumes_of_their_spheres(read):
    radii = np.array([1.5, 2.25, 7.0])
    reading = read("Area\n" + "\n".join(map(str, [*np.pi * radii**2, -np.pi])), areas=True)
    assert reading.sizes == pytest.approx(4 / 3 * np.pi * np.append(radii, -1) ** 3)
    assert reading.column == "volume from Area"
    bins = read(f"lower,upper,count\n0,{np.pi},30\n{np.pi},{4 * np.pi},10\n", areas=True).sizes
    assert bins.edges == pytest.approx(4 / 3 * np.pi * np.array([0, 1, 8]))


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [("Area", {"diameters": True}, "only one"), ("Diameter", {}, "no area")],
)
def test_what_contradicts_areas_is_refused(read, name, options, message):
    with pytest.raises(InputError, match=message):
        read(f"{name}\n1.5\n2.5\n", areas=True, **options)
