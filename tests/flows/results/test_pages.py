"""What a newcomer does with the pages, in Chromium, at a desk's width and at a phone's."""

import http.server
import re
import shutil
import subprocess
import threading
from contextlib import contextmanager

import httpx
import pandas as pd
import pytest
from playwright.sync_api import expect

import pylonrisk
from flows.render.viewer import PageServer
from tests.support.reading import ids_where, listed, opened
from tests.support.result_shop import FORMULA, SCRIPT, refused, said
from tests.support.workshop import DIAGONALS_BETA, command_line, read_layer

WIDTHS = {"desk": 1400, "phone": 390}


@pytest.fixture(params=WIDTHS)
def sized(tab, request):
    tab.set_viewport_size({"width": WIDTHS[request.param], "height": 800})
    yield tab
    assert tab.evaluate("document.documentElement.scrollWidth") <= WIDTHS[request.param]


def test_a_pylon_opens_with_its_cause_in_words(sized, mixed):
    pylons = read_layer(mixed)
    weak, due = (
        pylons.query(f"priority == '{name}' and evidence == 'members'").iloc[0] for name in ("refurbish", "due")
    )
    page = opened(sized, mixed)
    expect(page.locator("#map")).to_be_in_viewport(ratio=0.9)
    words = {}
    for name in (weak["id"], due["id"], "P7", "P4"):
        page.locator("#find").fill(name)
        page.keyboard.press("Enter")
        expect(page.locator("#details h2")).to_have_text(name)
        assert (
            page.locator("#details").evaluate(
                "(own) => { const was = own.scrollTop; own.scrollTop = 300; return was; }"
            )
            == 0
        )
        words[name] = page.locator("#verdict, #cause, #details dl").all_inner_texts()
    for part in (weak["level_reason"], f"in a storm, when member {weak['governing_member']} buckles", "would help"):
        assert part in words[weak["id"]][1]
    assert f"due: falls short in {due['year_due']:.0f}" in words[due["id"]][0]
    assert words["P7"][1].startswith('It could not be assessed: built "old"')
    assert "β, by screening" in words["P4"][2] and "β, exact" not in words["P4"][2] and "stand-in" in words["P4"][1]
    assert not [name for name in pylons if "_" in name and any(name in " ".join(own) for own in words.values())]
    heights = page.locator("#profile .pylon").evaluate_all(
        "(all) => all.map((own) => [own.textContent, own.getBoundingClientRect().y])"
    )
    assert min(heights, key=lambda own: own[1])[0] == "P7: unassessed"


def test_back_undoes_the_last_step_and_an_unknown_pylon_is_named(tab, mixed):
    page = opened(tab, mixed, "#pylon=<b>nobody")
    expect(page.locator("#notice")).to_contain_text("no pylon “<b>nobody”")
    page.locator("#line").select_option("L1")
    for year in ("2030", "2035", "2040"):
        page.locator("#year").fill(year)
    page.locator("tbody button").first.click()
    page.go_back()
    expect(page.locator("#details")).to_be_hidden()
    expect(page.get_by_role("spinbutton", name="Year")).to_have_value("2040")
    page.go_back()
    expect(page.get_by_role("slider", name="Year")).to_have_value("2026")
    expect(page.locator("#count")).to_have_text("30 of 60 pylons")
    page.go_back()
    expect(page.locator("#count")).to_have_text("60 of 60 pylons")


def test_the_list_the_download_and_the_print_are_of_the_chosen_year(sized, mixed):
    page = opened(sized, mixed)
    page.get_by_role("spinbutton", name="Year").fill("2050")
    page.get_by_label("Only those that fall short by 2050").check()
    expected = ids_where(mixed, "year_due <= 2050")
    assert listed(page) == expected != ids_where(mixed, "shortfall > 0")
    expect(page.locator("th[data-name=priority]")).to_have_text("Priority in 2050")
    assert set(page.locator("tbody td:nth-child(4)").all_text_contents()) == {"refurbish", "investigate"}
    page.locator("#decimal-comma").check()
    with page.expect_download() as download:
        page.locator("#download").click()
    table = pd.read_csv(download.value.path(), sep=";", decimal=",")
    assert download.value.suggested_filename == "priority-2050.csv" and len(table) == len(expected)
    assert (table["shortfall_in_2050"] > 0).all() and (table["shortfall"] < 0).any()
    assert "in 2050. Filters: falls short by 2050" in page.locator("#printed-filters").text_content()
    page.get_by_role("spinbutton", name="Shortfall in β, at least").press_sequentially("0.35")
    expect(page.get_by_role("slider", name="Shortfall in β, at least")).to_have_value("0.35")
    expect(page.locator("#count")).to_have_text(f"{(table['shortfall_in_2050'] >= 0.35).sum()} of 60 pylons")


def test_the_search_says_what_a_filter_hides_and_escape_leaves_no_filter(sized, mixed):
    page, zoom = opened(sized, mixed, "#line=L1&pylon=P3"), "async () => (await opened).map.getZoom()"
    page.locator("#find").fill("p47")
    page.keyboard.press("Escape")
    expect(page.locator("#count")).to_have_text("30 of 60 pylons")
    expect(page.locator("#find")).to_have_value("")
    page.locator("#find").fill("p47")
    page.keyboard.press("Enter")
    expect(page.locator("#notice")).to_contain_text("A filter hides the pylon P47")
    page.locator("#notice button").click()
    expect(page.locator("#details h2")).to_have_text("P47")
    near = page.evaluate(zoom)
    page.get_by_role("button", name="Whole network").click()
    assert page.evaluate(zoom) < near


def test_pylons_short_with_cascades_are_a_class_and_the_lines_are_ranked(tab, mixed):
    page = opened(tab, mixed)
    page.locator("#pulled").check()
    assert listed(page) == ids_where(mixed, "priority IN ('ok', 'due') AND beta_with_cascades < beta_required") != []
    expect(page.locator("#legend")).to_contain_text("short with cascades")
    page.locator("#clear").click()
    page.locator("#lines summary").click()
    lines = read_layer(mixed, "sections").query("kind == 'line'").sort_values("risk", ascending=False)
    expect(page.locator("#lines td:nth-child(2)")).to_have_text(list(lines["line"]))
    page.locator("#lines button").first.click()
    expect(page.locator("#details h2")).to_have_text(lines["weakest_id"].iloc[0])


def test_a_beta_just_below_its_requirement_does_not_look_the_same(tab, shop):
    shop.write(
        "rules.toml",
        f"period_years = 1\nreference_level = 1\ndefault_level = 1\n[levels.1]\nbeta = {round(DIAGONALS_BETA, 2)}\n",
    )
    summary = said("run", shop.project(project={"scheme": "rules.toml"}), "--direct")
    page = opened(tab, shop.out, "#pylon=P1")
    assert "3.598" in summary and page.locator("#details dd").first.inner_text() == "3.598"
    expect(page.locator("tbody tr").first).to_contain_text("3.598")


def printed_pages(page, path):
    if not shutil.which("pdftotext"):
        pytest.skip("there is no pdftotext on the PATH")
    page.pdf(path=path, prefer_css_page_size=True)
    text = subprocess.run(["pdftotext", "-layout", path, "-"], capture_output=True, encoding="utf-8", check=True).stdout
    return [" ".join(own.split()) for own in text.split("\f")[:-1]]


def test_every_printed_page_names_its_run_and_a_list_has_its_headings(tab, mixed, tmp_path):
    run = pylonrisk.open_results(mixed).record["run_id"][:8]
    pages = printed_pages(opened(tab, mixed), tmp_path / "report.pdf")
    of_list = [own for own in pages if re.search(r"P\d+ (L1|Süd)", own)]
    assert all(run in own for own in pages) and len(of_list) > 1 and all("Priority in 2026" in own for own in of_list)
    said("explain", mixed, SCRIPT, "--html", tmp_path / "sheet.html")
    tab.goto((tmp_path / "sheet.html").as_uri())
    pages = printed_pages(tab, tmp_path / "sheet.pdf")
    assert len(pages) > 2 and all(SCRIPT in own and run in own for own in pages)


def test_a_towers_sheet_lists_and_marks_its_members(sized, mixed, small, shop, tmp_path):
    shop.line(3, span_m=200, level=2, gust_mean_ms=27)
    shop.run(types={"T": {"kind": "lattice", "source": str(small)}})
    count = re.search(r"(\d+)\smembers\sgive\s\d", said("explain", shop.out, "P1", "--html", tmp_path / "s.html"))[1]
    sized.goto((tmp_path / "s.html").as_uri())
    assert [own.get_attribute("d").count("M") for own in sized.locator("path.chosen").all()] == [int(count)] * 2
    expect(sized.locator("th", has_text="size that would do").first).to_be_visible()
    assert "β, exact" not in said("explain", mixed, "P4")


@pytest.fixture(scope="module")
def plan(mixed, tmp_path_factory):
    folder = tmp_path_factory.mktemp("plan")
    rules = pd.DataFrame({"rule": "must", "id": [SCRIPT, FORMULA], "year": 2027, "action": "recoat"})
    rules.to_csv(folder / "rules.csv", index=False)
    return folder, pylonrisk.open_results(mixed).plan(
        4e5, 3, rules=folder / "rules.csv", time_limit=1, out=folder
    ).works


def test_the_plans_page_has_each_years_works_on_the_map_and_its_spending(sized, plan):
    folder, works = plan
    sized.goto((folder / "plan.html").as_uri())
    spent = [f"{own:,.0f}" for own in works.groupby("year")["cost"].sum()]
    assert sized.locator("#spending td:nth-child(3)").all_text_contents() == spent
    assert sized.locator("section img").evaluate_all("(all) => all.map((own) => own.naturalWidth > 0)") == [True, True]
    for year in ("2026", "2028"):
        sized.get_by_label(year).uncheck()
    own = works[works["year"] == 2027].set_index("id")
    assert set(sized.locator("#works button").all_text_contents()) == set(own.index) >= {SCRIPT, FORMULA}
    places = sized.evaluate(
        "opened.markers.filter((own) => opened.map.hasLayer(own)).map((own) => own.getLatLng().lng)"
    )
    assert sorted(places) == pytest.approx(sorted(own.geometry.x))
    sized.locator("#works button", has_text=SCRIPT).click()
    expect(sized.locator(".leaflet-popup-content")).to_contain_text(f"{SCRIPT}, 2027Recoat it.")


@contextmanager
def serving(server):
    with server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def test_a_comparisons_page_leads_to_each_pylon_that_changes(sized, shop):
    shop.in_town()
    shop.line(3, id=[SCRIPT, "a&b #1", "P2"], line=SCRIPT)
    found = pylonrisk.compare(shop.project(scenarios={"wind +15 %": {"gust_scale": 1.15, "lines": [SCRIPT]}}))
    with serving(PageServer(found.folder, 0)) as server:
        sized.goto(server.addresses[0])
        expect(sized.locator("#changes")).to_contain_text(f"lines: {SCRIPT}")
        assert sized.locator("#totals tr", has_text="Pylons below").locator("td").all_text_contents() == ["0", "3"]
        assert sized.evaluate("document.documentElement.scrollWidth <= innerWidth && !document.scripts.length")
        sized.locator("#pylons tr", has_text="a&b #1").get_by_role("link", name="refurbish").click()
        expect(sized.locator("#details h2")).to_have_text("a&b #1")
        expect(sized.locator("h1")).to_contain_text("scenario wind +15 %")


def test_a_served_page_asks_the_projects_tiles_with_a_referer_and_only_when_told_to(tab, shop):
    referers = []

    class Tiles(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            referers.append(self.headers["Referer"])
            self.send_response(200)
            self.end_headers()

    with serving(http.server.ThreadingHTTPServer(("127.0.0.1", 0), Tiles)) as tiles:
        address = f"http://127.0.0.1:{tiles.server_port}/"
        shop.run(map={"tiles": address + "{z}/{x}/{y}.png", "credit": "<i>Survey</i>"})
        with serving(PageServer(shop.out, 0)) as server:
            tab.goto(server.addresses[0])
            expect(tab.locator("#count")).to_have_text("3 of 3 pylons")
            assert referers == []
            tab.get_by_label("Base map, from 127.0.0.1").check()
            expect(tab.locator(".leaflet-control-attribution")).to_contain_text("<i>Survey</i>")
            tab.wait_for_function("async () => !(await opened).base.tiles.isLoading()")
    assert set(referers) == {f"http://127.0.0.1:{server.server_port}/"}
    tab.requests[:] = [url for url in tab.requests if not url.startswith(address)]


def test_a_page_from_a_file_does_not_ask_openstreetmap_and_says_what_would(tab, mixed):
    tab.context.set_offline(True)
    opened(tab, mixed).locator("#base-map").check()
    expect(tab.locator("#tiles-fault")).to_contain_text("pylonrisk view")


@pytest.mark.slow
def test_view_serves_the_pages_on_loopback_and_nothing_else(mixed, tmp_path):
    assert "has no page" in refused("view", tmp_path)
    with subprocess.Popen(command_line("view", mixed, "--no-browser"), stdout=subprocess.PIPE, text=True) as process:
        try:
            address = process.stdout.readline().strip()
            assert address.startswith("http://127.0.0.1:")
            assert httpx.get(address, trust_env=False).content == (mixed / "report.html").read_bytes()
            root, key, _ = address.rsplit("/", 2)
            for path in ("report.html", f"{key}/priority.gpkg", f"{key}/"):
                assert httpx.get(f"{root}/{path}", trust_env=False).status_code == 404
        finally:
            process.terminate()
