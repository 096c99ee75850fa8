def test_the_question_about_columns(visit):
    tab = visit("topic=model&model=hutchinson&p.lag=empirical")
    text = (
        "case,onset,report,<b>note</b>\n1,2024-01-01,2024-01-04,at home\n2,2024-01-03,2024-01-07,\n3,2024-01-05,NA,\n"
    )
    file = {"name": "cases.csv", "mimeType": "text/csv", "buffer": text.encode()}
    tab.control("lags.lag").locator("input").set_input_files(file)
    tab.control("preview.lag").wait_for()
    assert tab.control("preview.lag").locator("th").all_inner_texts() == ["case", "onset", "report", "<b>note</b>"]
    tab.control("column.lag").locator("select").select_option(label="between two columns")
    tab.choose("start.lag", "onset")
    tab.choose("end.lag", "report")
    tab.press("Read these columns")
    assert "mean 3.5 days" in tab.control("moments.lag").inner_text() and "left out" in tab.notices[0]
    assert tab.control("preview.lag").count() == 0
