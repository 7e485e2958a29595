"""report.html and the page of `explain`, in Chromium."""

import http.server
import threading

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.support.history_shop import event, with_events
from tests.support.reading import ids_where, listed, opened
from tests.support.result_shop import FORMULA, SCRIPT, said
from tests.support.workshop import read_layer


@pytest.fixture
def page(tab, mixed):
    return opened(tab, mixed)


def test_the_sliders_count_is_the_geopackages(page, mixed):
    expect(page.locator("#count")).to_have_text("60 of 60 pylons")
    counts = set()
    for least in ("-0.5", "-0.2", "0", "0.2", "0.55"):
        page.locator("#shortfall").fill(least)
        expected = ids_where(mixed, f"shortfall >= {least}")
        expect(page.locator("#count")).to_have_text(f"{len(expected)} of 60 pylons")
        assert listed(page) == expected[:50]
        counts.add(len(expected))
    assert len(counts) == 5


def test_filters_add_up_and_live_in_the_address(page, mixed):
    page.locator("#line").select_option("L1")
    page.locator("#due").select_option("2040")
    page.locator("#evidence [value=screening]").uncheck()
    page.locator("#priority [value=due]").uncheck()
    page.locator("#level input").first.uncheck()
    strictest = page.locator("#level input").first.get_attribute("value")
    expected = ids_where(
        mixed,
        f"line = 'L1' AND year_due < 2040 AND evidence != 'screening' AND priority != 'due' AND level != {strictest}",
    )
    assert listed(page) == expected != []
    page.wait_for_url("**/*level=*")
    page.reload()
    expect(page.locator("tbody button")).to_have_text(expected)
    expect(page.locator("#evidence [value=screening]")).not_to_be_checked()
    page.locator("#clear").click()
    expect(page.locator("#count")).to_have_text("60 of 60 pylons")


def test_the_flag_filter_lists_the_pylons_with_that_finding(tab, mixed):
    page = opened(tab, mixed, "#flag=bad_value")
    assert listed(page) == ["P7"]
    page.locator("#flag").select_option("screened")
    expect(page.locator("#count")).to_have_text("10 of 60 pylons")
    assert listed(page) == ids_where(mixed, "evidence = 'screening'")


def test_a_click_on_the_map_opens_the_pylon_that_stands_there(page, mixed):
    pylons = read_layer(mixed)
    for name in ("P11", "P47", SCRIPT):
        point = pylons.geometry[name]
        place = page.evaluate("async (at) => (await opened).map.latLngToContainerPoint(at)", [point.y, point.x])
        page.locator("#map").click(position=place)
        expect(page.locator("#details h2")).to_have_text(name)
        expect(page.locator("#details dd").first).to_have_text(f"{pylons.at[name, 'beta']:.2f}")
        expect(page.locator("#details")).to_contain_text(pylons.at[name, "level_reason"])
        expect(page.locator("tr[aria-current] button")).to_have_text(name)
        page.keyboard.press("Escape")
        expect(page.locator("#details")).to_be_hidden()


def colour_at(page, lon, lat):
    script = """async (at) => {
        const { map, canvas } = await opened, { x, y } = map.latLngToContainerPoint(at);
        const pen = new OffscreenCanvas(1, 1).getContext("2d");
        pen.drawImage(canvas, -x, -y);
        return [...pen.getImageData(0, 0, 1, 1).data];
    }"""
    return page.evaluate(script, [lat, lon])


def test_the_year_slider_ages_the_map_and_the_count(page, mixed):
    due = read_layer(mixed).query("priority == 'due' and evidence != 'screening'").iloc[0]
    before = [230, 159, 0, 255] if "short_with_cascades" in due["flags"] else [240, 228, 66, 255]  # orange or yellow
    year = int(due["year_due"])
    for shown, colour in ((year - 1, before), (year, [213, 94, 0, 255])):  # then vermilion
        page.locator("#year").fill(str(shown))
        count = len(ids_where(mixed, f"year_due <= {shown}"))
        expect(page.locator("#aged")).to_have_text(
            f"{count} of these pylons below their level in {shown}, and 1 unassessed"
        )
        assert colour_at(page, due.geometry.x, due.geometry.y) == colour


def test_the_map_shows_the_motorway_that_sets_a_level(page, mixed):
    ends = read_layer(mixed).geometry[["P10", "P11"]]
    lon, lat = ends.x.mean(), ends.y.mean() + 0.0002
    page.evaluate("async (at) => void (await opened).map.setView(at, 17, { animate: false })", [lat, lon])
    road, beside = colour_at(page, lon, lat), colour_at(page, lon + 0.0005, lat)
    assert road[3] > beside[3] and road[0] < 100


def test_a_profile_has_the_lines_pylons_in_order_with_both_betas(page, mixed):
    page.locator("#line").select_option("Süd </script>")
    pylons = read_layer(mixed).loc[[f"P{i}" for i in range(30, 60)]]
    expected = [f"{row.id}: β {row.beta:.2f}, required {row.beta_required:.2f}" for row in pylons.itertuples()]
    assert page.locator("#profile .pylon title").all_text_contents() == expected


def test_a_profile_shows_the_ground_and_the_weight_spans(tab, shop):
    shop.line(4, function="suspension", elevation_m=[200, 245, 200, 230])
    pylons, page = shop.run(), opened(tab, shop.out)
    page.locator("#line").select_option("L")
    bars = page.locator("#profile .weight-span")
    shown = [float(words.split()[-2].replace("−", "-")) for words in bars.locator("title").all_text_contents()]
    assert shown == pytest.approx(list(pylons["weight_span_m"]), abs=0.06)
    heights = page.locator("#profile .elevation").evaluate(
        "own => own.getAttribute('d').split('L').map(at => +at.split(' ')[1])"
    )
    assert (heights[0] - heights[1]) / (heights[0] - heights[3]) == pytest.approx(45 / 30)


def test_the_table_sorts_and_opens_pylons_by_keyboard(page, mixed):
    page.locator("th[data-name=built] button").focus()
    page.keyboard.press("Enter")
    page.keyboard.press("Enter")
    expected = ids_where(mixed, "true", "built DESC NULLS LAST, fid")
    assert listed(page) == expected[:50]
    page.locator("th button").last.focus()
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.locator("#details h2")).to_have_text(expected[0])
    expect(page.locator("#details")).to_be_focused()
    page.keyboard.press("Escape")
    expect(page.locator("tbody button").first).to_be_focused()
    page.locator("#next").press("Enter")
    assert listed(page) == expected[50:]


def test_the_download_is_the_filtered_list_and_names_stay_text(tab, mixed):
    page = opened(tab, mixed, "#line=L1")
    assert {SCRIPT, FORMULA} < set(listed(page))
    assert page.title().startswith(f"Grid {SCRIPT}")
    with page.expect_download() as download:
        page.locator("#download").click()
    table, expected = pd.read_csv(download.value.path()), read_layer(mixed).query("line == 'L1'")
    assert list(table["id"]) == list(expected["id"].replace(FORMULA, f"'{FORMULA}"))
    assert list(table["shortfall"]) == pytest.approx(list(expected["shortfall"]), nan_ok=True)


def test_an_address_with_nonsense_opens_the_page(tab, mixed):
    page = opened(tab, mixed, "#sort=constructor&year=x&shortfall=y&pylon=<b>&line=<img src=x>")
    expect(page.locator("#count")).to_have_text("0 of 60 pylons")
    expect(page.locator("#line option:checked")).to_have_text("<img src=x>")


def test_print_has_the_whole_list_and_the_filters_in_words(tab, mixed):
    page = opened(tab, mixed, "#find=P")
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert len(listed(page)) == 59  # "script" has a p too
    expect(page.locator("#filters")).to_be_hidden()
    assert page.locator("#printed-filters").inner_text() == "59 of 60 pylons in 2026. Filters: id with P."


def test_tiles_are_asked_for_only_once_the_base_map_is_on(page):
    class Tiles(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.end_headers()

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Tiles) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}/"
        page.locator("#tiles").evaluate("(field, value) => field.value = value", address + "{z}/{x}/{y}.png")
        assert not [url for url in page.requests if url.startswith("http")]
        page.locator("#base-map").check()
        expect(page.locator("#tiles-fault")).to_contain_text("gives no tiles")
        page.wait_for_function("async () => !(await opened).base.tiles.isLoading()")
        server.shutdown()
    assert any(url.startswith(address) for url in page.requests)
    page.requests[:] = [url for url in page.requests if not url.startswith(address)]


def test_the_sheet_of_a_pylon_is_a_page_with_its_drawings_and_its_name_as_text(tab, mixed, tmp_path):
    said("explain", mixed, SCRIPT, "--html", tmp_path / "sheet.html")
    tab.goto((tmp_path / "sheet.html").as_uri())
    expect(tab.locator("h1")).to_have_text(f"Verification sheet of pylon {SCRIPT}")
    assert (tab.locator("script").count(), tab.locator("svg").count()) == (0, 3)


def test_the_panel_has_the_timeline_and_a_committed_work_lifts_its_pylon_in_its_year(tab, shop):
    shop.in_town()
    shop.line(4, built=1900, recoated=[1990, None, None, None])
    with_events(
        shop,
        event("P0", 2020, "inspect", members=SCRIPT, measured_loss_mm=0.5),
        event("P0", 2030, "replace", strength=1.5),
        event("P3", 2020, "dismantle"),
    )
    shop.run()
    page = opened(tab, shop.out, "#pylon=P0")
    assert page.locator("#timeline li").all_text_contents() == [
        "1900: built",
        "1990: recoated",
        f'2020: left out: its type has no member "{SCRIPT}"',
        "2030: committed to be replaced: 1.5 times as strong",
    ]
    for year, count in ((2029, 3), (2030, 2)):
        page.locator("#year").fill(str(year))
        expect(page.locator("#aged")).to_have_text(f"{count} of these pylons below their level in {year}")
    page.locator("tbody button", has_text="P3").click()
    expect(page.locator("#verdict")).to_contain_text("dismantled")


def test_the_map_shows_the_gusts_and_the_ice_along_the_lines(tab, shop):
    shop.line(6, gust_mean_ms=[22.2, 22.2, 22.2, 27.5, 27.5, 27.5], ice_zone=["E1"] * 3 + [""] * 3)
    shop.run()
    page = opened(tab, shop.out)

    def shades():
        """Those of the first pylon's span and of the last one's, a third of the way along."""
        return page.evaluate("""async () => {
            const map = await opened, view = map.frame(), { x, y } = map.pylons, { id } = map.results.columns;
            return [["P0", "P1"], ["P5", "P4"]].map((ends) => {
                const [a, b] = ends.map((name) => id.indexOf(name));
                const pen = new OffscreenCanvas(view.width, view.height).getContext("2d", { willReadFrequently: true });
                pen.drawImage(map.canvas, 0, 0);
                const pixel = pen.getImageData(view.x((2 * x[a] + x[b]) / 3), view.y(y[a]), 1, 1);
                return `rgb(${pixel.data.slice(0, 3).join(", ")})`;
            });
        }""")

    def in_legend(*labels):
        swatches = (page.locator("#legend span", has_text=label).locator("i") for label in labels)
        return [own.evaluate("(swatch) => getComputedStyle(swatch).backgroundColor") for own in swatches]

    page.locator("#show").select_option("gusts")
    assert shades() == in_legend("22 to 23", "27 to 28")
    page.locator("#show").select_option("ice")
    page.wait_for_url("**/*show=ice*")
    page.reload()
    expect(page.locator("#legend")).to_contain_text("Ice once in 50 years (kg/m)")
    assert shades() == in_legend(" to ", "not assessed")
