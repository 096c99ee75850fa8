def test_the_map_of_fates_fills_in_and_a_click_tells_the_sequel(visit):
    tab = visit("topic=model&model=hutchinson&view=map&s.x=r&s.y=lag.mean&range.r=0.5,2&range.lag.mean=0.2,1.5")
    tab.choose("s.color", "fate")
    assert {"equilibrium", "cycle"} <= set(tab.card("map").locator(".legend li").all_inner_texts())
    tab.click_plot("map", 1.8, 1)
    assert "settles on a cycle of period 4." in tab.card("verdict").inner_text()
