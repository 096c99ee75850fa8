"""What the page's scripts use of BokehJS beyond its documented interface. Look here first after an upgrade of Bokeh."""

from tests.browser.driver import VIEW

USED = {
    "repaint.js replaces style._update": "typeof view.style._update === 'function' && 'textContent' in view.style.el",
    "repaint.js replaces _get_css_value": "String(view.visuals.outline_line._get_css_value).length < 20",
    "repaint.js has taken effect on style sheets": "String(view.style._update).includes('!== css')",
    "panel.js finds a plot's element in views_manager": "view.el.isConnected",
    "gestures.js reads the frame's box": "view.frame.bbox.contains(view.frame.bbox.hcenter, view.frame.bbox.vcenter)",
    "hover.js converts by scales": "Math.round(view.frame.x_scale.invert(view.frame.x_scale.v_compute([7])[0])) === 7",
}


def test_bokeh_still_has_what_the_scripts_reach_for(visit):
    page = visit().page
    script = "() => {{ {} const view = viewOf('time'); try {{ return {}; }} catch {{ return false; }} }}"
    assert [what for what, check in USED.items() if page.evaluate(script.format(VIEW, check)) is not True] == []
