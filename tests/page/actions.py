"""What a reader does on a page, and what they see."""

from xml.etree import ElementTree

SHOWN_LINES = "[id^=line-]:not(.unseen)"


def node(page, name):
    return page.locator("#canvas").get_by_role("button", name=name, exact=True)


def ask(page, first, second):
    page.select_option("#first", label=first)
    page.select_option("#second", label=second)
    page.get_by_role("button", name="Ask").click()
    return page.locator("#panel")


def drag(page, name, dx, dy):
    node(page, name).hover()
    box = node(page, name).bounding_box()
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] / 2 + dx, box["y"] + box["height"] / 2 + dy, steps=4)
    page.mouse.up()


def downloaded(page, button):
    with page.expect_download() as waiting:
        button.click()
    return waiting.value.path()


def words_in(svg_file):
    return [text.text for text in ElementTree.parse(svg_file).findall(".//{*}text")]


def boxes(page, selector):
    return page.locator(selector).evaluate_all("all => all.map(e => e.getBoundingClientRect().toJSON())")


def lies_within(inner, outer):
    return all(inner[low] >= outer[low] - 1 for low in ("left", "top")) and all(
        inner[high] <= outer[high] + 1 for high in ("right", "bottom")
    )
