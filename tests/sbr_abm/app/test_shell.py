from playwright.sync_api import expect


def test_the_start_page_lists_the_folders_scenarios_as_text(server, open_app):
    (server.folder / "<b>x{{1+1}}.toml").write_text("[classes.a]")
    page = open_app("/")
    expect(page.get_by_role("link", name="<b>x{{1+1}}.toml")).to_be_visible()
