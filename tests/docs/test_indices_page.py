from tests.docs.indices_page import PAGE, indices_page


def test_the_page_is_up_to_date():
    assert PAGE.read_text(encoding="utf-8") == indices_page(), "Run scripts/docs."
