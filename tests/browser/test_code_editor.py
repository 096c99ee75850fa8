import pytest

from tests.browser.test_jumps import link


def test_type_in_the_code_editor_and_take_the_offer(visit):
    tab = visit("topic=model")
    editor = tab.control("text")
    editor.locator(".cm-content").wait_for()
    assert "N(t - tau)" in editor.locator(".cm-content").inner_text() and editor.locator(".token-number").count() > 3
    editor.locator(".cm-content").click()
    tab.page.keyboard.press("Control+a")
    tab.page.keyboard.type("x(0) = 1\nx' = -gain x(t - 1)")
    tab.page.keyboard.press("Control+Enter")
    tab.settle()
    assert editor.locator(".mistake").inner_text() == "gain"
    assert editor.locator(".cm-lineNumbers .cm-gutterElement").all_inner_texts()[-2:] == ["1", "2"]
    tab.press("Add the parameter gain")
    assert tab.value("p.gain") == 1 and editor.locator(".mistake").count() == 0
    assert editor.locator("textarea").input_value() == "x(0) = 1\nx' = -gain x(t - 1)\ngain = 1\n"
    assert "gain = 1" in editor.locator(".cm-content").inner_text()


def test_a_doubt_is_marked_and_settled_by_a_click(visit):
    tab = visit(link("N' = 8 N(t - 15) e−N(t - 15) - N/5\nN(0) = 1\nbirths = 8 N(t - 15)"))
    editor = tab.control("text")
    editor.locator(".doubt").first.wait_for()
    assert "".join(editor.locator(".doubt").all_inner_texts()) == "e−N(t - 15)"
    tab.press("exp(−N(t - 15)) (an exponential)")
    assert editor.locator(".doubt").count() == 0 and "exp(−N(t - 15))" in editor.locator(".cm-content").inner_text()
    assert tab.line("time", "N: history")[0].min() <= -15
    assert tab.line("time", "births")[1][0] == pytest.approx(8)
