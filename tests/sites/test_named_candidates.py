"""A placement whose rows name candidates in place of giving positions."""

import pandas as pd
import pytest

import wsnlab
from wsnlab import InputError

# Each candidate has one point in reach, so the weights 1, 2, 4 and 8 tell which were chosen.
IN_METRES = "id,x,y,weight\nSchool,10,10,1\nFire station,90,10,2\n7,10,90,4\nMill,90,90,8\n"
IN_DEGREES = "id,lon,lat,weight\nSchool,5.02,52.055,1\nFire station,5.03,52.055,2\n7,5.02,52.06,4\n"
IN_DEGREES += "Mill,5.03,52.06,8\n"


@pytest.fixture
def chosen(tmp_path):
    """The sum of the weights that a placement's text covers."""

    def chosen(text, roofs=IN_METRES):
        (tmp_path / "roofs.csv").write_text(roofs)
        (tmp_path / "plan.csv").write_text(text)
        files = dict.fromkeys(("candidates", "demand"), str(tmp_path / "roofs.csv"))
        problem = files | {"radius": 5} | ({"crs": "local"} if roofs is IN_METRES else {})
        return round(15 * wsnlab.score({"problem": problem}, tmp_path / "plan.csv"))

    return chosen


@pytest.mark.parametrize(
    ("text", "weight"),
    [
        ("candidate\nFire station\nMill\n", 10),
        ("candidate\nFire station\n", 2),
        ("candidate\n7\n", 4),
        ("candidate\n", 0),
        ("# none\n", 0),
        ("x,y,candidate\n,,7.0\n", 4),
        ("# Settled in May\nsensor,Candidate,remark\n1,School,on the roof\n2,7,\n", 5),
        ("sensor,x,y,candidate\n1,,,Mill\n2,10,10,School\n3,,,7\n", 13),
        ("sensor;x;y;candidate\n1;;;Mill\n2;90,0;10,0;\n", 10),
        ("role,x,y,candidate\nstatic,,,Mill\nmobile,,,7\nmobile,10,10,\n", 5),
    ],
)
def test_a_row_with_no_position_stands_at_the_candidate_that_it_names(chosen, text, weight, caplog):
    assert chosen(text) == weight
    assert "plan.csv" not in "".join(r.message for r in caplog.records if r.levelname == "WARNING")


def test_a_position_in_columns_of_any_name_goes_before_the_candidate(chosen, caplog):
    assert chosen("a,b,candidate\n90,90,School\n") == 8
    assert "names the candidate 'School', but its position is at 'Mill'" in caplog.text
    assert chosen("a,b,candidate\n90,90,\n,,School\n") == 9


def test_a_name_in_a_file_of_one_column_may_have_a_hash(chosen):
    roofs = (
        IN_DEGREES.replace("School", "Pole # 3").replace("Mill", "#9").replace("\n7,", "\nDepot,")
    )
    assert chosen("candidate\n# agreed\nPole # 3\n#9\n", roofs) == 9


def test_a_title_may_stand_above_the_header(chosen):
    assert chosen("The plan of May\nx,y,candidate\n,,Mill\n10,10,\n") == 9
    assert chosen("The plan of May\ncandidate,remark\nMill,agreed\n") == 8


def test_a_workbook_may_name_candidates(chosen, tmp_path):
    chosen("candidate\n")
    pd.DataFrame({"candidate": ["Mill", 7]}).to_excel(tmp_path / "plan.xlsx", index=False)
    files = dict.fromkeys(("candidates", "demand"), str(tmp_path / "roofs.csv"))
    study = {"problem": files | {"radius": 5, "crs": "local"}}
    assert wsnlab.score(study, tmp_path / "plan.xlsx") == pytest.approx(12 / 15)


def test_names_and_degrees_may_be_mixed(chosen):
    assert chosen("lon,lat,candidate\n,,Mill\n5.02,52.055,\n", IN_DEGREES) == 9


def test_a_row_with_neither_is_skipped_with_a_warning(chosen, caplog):
    assert chosen("sensor,x,y,candidate\n1,,,Mill\n2,,,\n3,10,10,\n") == 9
    assert "line 3: skipped" in caplog.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "candidate\nMill\nShool\n",
            r"plan\.csv, line 3: the study has no candidate 'Shool'.*School",
        ),
        ("name,type\nMill,big\n", "has neither coordinates nor a column `candidate`"),
        ("sensor,candidate\n1,Mill\n2,\n", r"plan\.csv, line 3: it has neither a position nor a"),
    ],
)
def test_a_row_that_names_no_candidate_of_the_study_is_refused(chosen, text, cause):
    with pytest.raises(InputError, match=cause):
        chosen(text)


def test_the_file_is_opened_once_and_so_warned_of_once(chosen, tmp_path, caplog):
    chosen("candidate\n")
    (tmp_path / "plan.csv").write_bytes("x,y,remark\n10,10,caf\xe9\n".encode("cp1252"))
    files = dict.fromkeys(("candidates", "demand"), str(tmp_path / "roofs.csv"))
    wsnlab.score({"problem": files | {"radius": 5, "crs": "local"}}, tmp_path / "plan.csv")
    assert caplog.text.count("cp1252") == 1
