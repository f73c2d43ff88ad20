import pytest

from loopplan.files.formats.delimited import csv_text
from loopplan.files.reading.uploads import read_path, read_upload
from tests.support.sheets import CALENDAR, csv_set, data_of, parts_of, refusal, refusals, warnings_of, zip_of

CLEAN = "product,holding_cost,opening_stock,remanufacturable\nGehäuse,0.25,1500,true\n0017,1.5,20,false\n"
PRODUCTS = [
    {"product": "Gehäuse", "holding_cost": 0.25, "opening_stock": 1500, "remanufacturable": True},
    {"product": "0017", "holding_cost": 1.5, "opening_stock": 20, "remanufacturable": False},
]
HEADER, ROWS = CLEAN.split("\n", 1)
SAVED = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "decomposed letters": CLEAN.replace("ä", "a\u0308"),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": f"{HEADER.replace(',', ';')}\nGehäuse;0,25;1.500;WAHR\n0017;1,5;20;nein\n",
    "declared separator": "sep=:\r\n" + CLEAN.replace(",", ":"),
    "thousands and currency": f'{HEADER}\nGehäuse,€0.25,"1,500",Yes\n="0017",1.50,20.0,N\n',
    "headings": f" Product ,Holding Cost,OPENING-STOCK,Remanufacturable\n{ROWS}",
    "titles": f"Products; plant 2\nExported,2027-01-04\n\n{CLEAN}",
    "empty rows and columns": ",,,,\n" + CLEAN.replace(",", ",,").replace("\n", ",\n\n"),
    "padding and old line ends": CLEAN.replace(",", " ,\xa0").replace("\n", "\r"),
    "totals": f"{CLEAN}Total,1.75,1520,\n",
    "repeated header": CLEAN.replace("0017", f"{HEADER}\n0017"),
    "notes": CLEAN.replace("able\n", "able,# remark\n").replace("true", "true,new") + "\n# Counted in May\n",
}


def demand(*cells, heading="quantity", separator=";"):
    other, value = ("period", 1) if heading == "quantity" else ("quantity", 1)
    lines = [["product", heading, other], *(["A", f'"{cell}"', value] for cell in cells)]
    return "".join(separator.join(map(str, line)) + "\n" for line in lines)


def column(raw, name):
    return [row[name] for row in data_of(raw)["demand"]]


@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_people_save_it_reads_as_a_clean_one(form):
    assert data_of(csv_set(products=SAVED[form]))["products"] == PRODUCTS


@pytest.mark.parametrize(("name", "code_page"), [("Łożysko", "cp1250"), ("Подшипник", "cp1251"), ("Maß m³", "cp1252")])
def test_a_guessed_code_page_is_reported(name, code_page):
    raw = csv_set(products=f"product\n{name}\n".encode(code_page))
    assert data_of(raw)["products"] == [{"product": name}]
    assert f"windows-{code_page[2:]}. If letters look wrong, set file.encoding" in warnings_of(raw)


def test_another_code_page_needs_its_setting():
    products = "product\nベアリング\n".encode("cp932")
    assert "set file.encoding" in refusal(csv_set(products=products))
    assert data_of(csv_set([["file.encoding", "cp932"]], products=products))["products"] == [{"product": "ベアリング"}]
    assert "Unknown encoding 'zlib'" in refusal(csv_set([["file.encoding", "zlib"]], products=products))


def test_a_stray_byte_does_not_garble_a_utf8_file():
    assert "row 3: The text is not valid utf-8" in refusal(
        csv_set(products="product\nGrößenmaß ä\n".encode() + b"\xe9\n")
    )


@pytest.mark.parametrize(("text", "separator"), [("1,500", ";"), ("1.500", ";"), ("1,500", ","), ("1.500", ",")])
def test_an_ambiguous_number_names_its_cell_and_the_setting(text, separator):
    message = refusal(csv_set(demand=demand(7, text, separator=separator)))
    assert message.startswith(f"sheet demand, row 3, column quantity, cell B3: '{text}' is ambiguous")
    assert "file.decimal" in message


@pytest.mark.parametrize(("mark", "quantity"), [(".", 1500), (",", 1.5), ("comma", 1.5)])
def test_the_setting_settles_a_number(mark, quantity):
    assert column(csv_set([["file.decimal", mark]], demand=demand("1,500")), "quantity") == [quantity]


@pytest.mark.parametrize(("cost", "quantity"), [("0.5", 1500), ("0,5", 1.5)])
def test_another_file_settles_a_number(cost, quantity):
    raw = csv_set(products=f"product;unit_cost\nA;{cost}\n", demand=demand("1,500"))
    assert column(raw, "quantity") == [quantity]


def test_ids_and_files_from_another_program_are_no_evidence():
    assert "ambiguous" in refusal(csv_set(products="product;lead_time\nA;1\n2.5;1\n", demand=demand("1,500")))
    assert "ambiguous" in refusal(csv_set(products="product,unit_cost\nA,0.5\n", demand=demand("1,500")))


def test_evidence_both_ways_settles_nothing():
    assert "written both ways" in refusal(csv_set(demand=demand("0.5", "0,5", "1,500")))


def test_commas_between_fields_go_with_a_decimal_point():
    raw = csv_set(demand=demand("1.125", separator=","))
    assert column(raw, "quantity") == [1.125]
    assert "1.125 was read with a decimal point" in warnings_of(raw)


@pytest.mark.parametrize(
    ("others", "settings", "first"),
    [
        (["25/04/2027"], [], "2027-04-03"),
        (["04/25/2027"], [], "2027-03-04"),
        ([], [["file.date_order", "DMY"]], "2027-04-03"),
        ([], [["file.date_order", "mdy"]], "2027-03-04"),
    ],
)
def test_another_date_or_the_setting_settles_a_date(others, settings, first):
    raw = csv_set(CALENDAR + settings, demand=demand("03/04/2027", *others, heading="date"))
    assert column(raw, "date")[0] == first


def test_an_ambiguous_date_names_its_cell_and_the_setting():
    assert refusal(csv_set(CALENDAR, demand=demand("03/04/2027", heading="date"))) == (
        "sheet demand, row 2, column date, cell B2: '03/04/2027' is ambiguous, and nothing else in the file decides "
        "it. Set file.date_order to 'dmy' for 3 April 2027 or 'mdy' for 4 March 2027."
    )


def test_points_mean_day_first_and_a_serial_number_is_a_date():
    assert column(csv_set(CALENDAR, demand=demand("03.04.2027", 46480, heading="date")), "date") == ["2027-04-03"] * 2


def test_a_date_against_the_setting_is_refused():
    raw = csv_set([*CALENDAR, ["file.date_order", "mdy"]], demand=demand("25/04/2027", heading="date"))
    assert "no date in the order mdy" in refusal(raw)


@pytest.mark.parametrize(
    ("products", "message"),
    [
        ("product,holding_cots\nA,1\n", "row 1, column holding_cots, cell B1: Unknown column 'holding_cots'. Did you"),
        ("product,lead_time,Lead Time\nA,1,2\n", "cell C1: Column B has the same heading"),
        ("lead_time\n1\n2\n", "row 1, column product: The table needs a column product"),
        ("product,unit_cost\nA,1,5\n", "cell C2: This cell has no heading"),
        ("product,unit_cost,min_lot\nA,1,5,\nB,2,\n", "row 2: The row has more fields than the header"),
        ('product,min_lot\n"A,1\nB,2\n', "row 2: The file is corrupt"),
        ("product,min_lot\nA,-\n", "cell B2: Expected a number, not '-'"),
        ("product,min_lot\n#N/A,1\n", "cell A2: The cell shows the error '#N/A'"),
        ("product,min_lot\n\nA,-1\n", "row 3, column min_lot, cell B3: Must be at least 0"),
        ("product,bought\nA,maybe\n", "Expected yes or no, not 'maybe'"),
        ("A,1\nproduct,min_lot\nB,2\n", "row 1: This looks like data, but stands above the header"),
        ("product,min_lot\nA,1\nTotal,1\nB,2\n", "cell A3: This looks like a row of totals"),
        ("product,min_lot\nA,1\n\nSource: ERP\n", "cell A4: This looks like a note"),
        ("product,unit_cost,unit_cost_high\nA,,3\n", "cell B2: Beside unit_cost_high, this must be one number"),
        ('product,unit_cost\nA,"[1, 2"\n', "cell B2: A list or an object in a cell must be JSON"),
    ],
)
def test_a_fault_names_its_place(products, message):
    assert message in refusal(csv_set(products=products))


def test_a_last_row_that_may_be_a_note_and_an_empty_file_are_reported():
    assert "'Source: ERP', was read as data" in warnings_of(csv_set(products="product,min_lot\nA,1\nSource: ERP\n"))
    assert "demand is empty" in warnings_of(csv_set(demand=""))


def test_faults_of_cells_and_of_the_request_come_together():
    faults = refusals(csv_set([["solver.gap", 7]], demand="product,period,quantity\nA,1,many\nB,1,5\n"))
    assert {fault.pointer: (fault.place["sheet"], fault.place["cell"]) for fault in faults} == {
        "/data/demand/0/quantity": ("demand", "C2"),
        "/data/demand/1/product": ("demand", "A3"),
        "/solver/gap": ("settings", "B4"),
    }


def test_columns_join_into_uncertain_numbers():
    header = (
        "product,period,quantity,quantity_low,quantity_likely_to,quantity_high,quantity_theta_left,quantity_theta_right"
    )
    rows = ["5,,,,,", "5,4,,9,,", "5,4,6,9,,", "5,,,9,,", "5,4,,9,0.7,0", '"[1,2,3]",,,,,']
    raw = csv_set(demand="\n".join([header, *(f"A,1,{row}" for row in rows)]))
    type_2 = {"points": [4, 5, 9], "theta_left": 0.7, "theta_right": 0}
    assert column(raw, "quantity") == [5, [4, 5, 9], [4, 5, 6, 9], [5, 5, 9], type_2, [1, 2, 3]]


def test_settings_take_lists_and_nested_keys_as_people_type_them():
    settings = [
        ["Method.Name", "Alpha Sweep"],
        ["method.alphas", "0; 0,5; 1"],
        ["method.goals.cost.best", "1.000"],
        ["calendar.start", "13/01/2027"],
        ["calendar.period", "Day"],
        ["calendar.working days", "Monday, tue"],
        ["calendar.holidays", "01/02/2027"],
        ["metadata.Plant", "007"],
        ["# solver.gap", "off"],
    ]
    document = read_upload(csv_set(settings, separator=";"))
    assert document["method"] == {"name": "alpha_sweep", "alphas": [0, 0.5, 1], "goals": {"cost": {"best": 1000}}}
    calendar = {"start": "2027-01-13", "period": "day", "working_days": ["mon", "tue"], "holidays": ["2027-02-01"]}
    assert (document["calendar"], document["metadata"]) == (calendar, {"Plant": "007"})


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        (["whole_units", "yes"], "cell A4: Unknown setting 'whole_units'. Did you mean 'data.whole_units'?"),
        (["data.periods", 9], "cell A4: Row 3 already sets data.periods"),
        (["method.alphas", "[1]"], "the method crisp has no such option"),
        (["file.date_order", "ydm"], "cell B4: Expected 'dmy', 'mdy' or 'ymd'"),
        (["calendar.period", "week"], "sheet settings, key calendar.start: This field is required"),
    ],
)
def test_a_fault_in_the_settings_names_its_place(setting, message):
    assert message in refusal(csv_set([setting]))


def test_the_settings_must_name_a_model():
    assert "no sheet or CSV file called settings" in refusal(zip_of({"products.csv": CLEAN}))
    assert "cell B2: Unknown model 'lotsize'" in refusal(csv_set(settings="key,value\nmodel,lotsize\n"))


def test_a_zip_may_hold_a_folder_and_litter():
    files = {f"Week 12/{name.title()}": content for name, content in parts_of(csv_set(products=CLEAN)).items()}
    litter = dict.fromkeys(["__MACOSX/Week 12/._Products.csv", "Week 12/.DS_Store", "#old.csv", "read me.pdf"], b"\0\5")
    assert data_of(raw := zip_of(files | litter))["products"] == PRODUCTS
    assert warnings_of(raw).startswith("Only CSV files are read, so not 'read me.pdf'. No sheet holds any demand")


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("demnad.csv", "sheet demnad: Unknown sheet 'demnad'. Did you mean 'demand'?"),
        ("old/products.csv", "the same table as products"),
        ("demand.xlsx", "named like a table, but is not CSV"),
    ],
)
def test_no_table_is_passed_over(name, message):
    assert message in refusal(zip_of(parts_of(csv_set()) | {name: "product\nA\n"}))


def test_a_folder_reads_as_its_zip(tmp_path):
    for name, content in parts_of(raw := csv_set(products=CLEAN)).items():
        (tmp_path / name).write_bytes(content)
    assert read_path(tmp_path) == read_upload(raw)


def test_text_that_looks_like_a_formula_stays_text():
    ids = ["=1+1", "+A", "-A", "@A"]
    text = csv_text(["product", "min_lot"], [{"product": each, "min_lot": 1} for each in ids])
    assert [line[:2] for line in text.split()[1:]] == ["'=", "'+", "'-", "'@"]
    assert [row["product"] for row in data_of(csv_set(products=text))["products"]] == ids
    assert csv_text(["cost"], [{"cost": -5}]).split() == ["cost", "-5"]
