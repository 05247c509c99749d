"""Requests to the real server, with no browser."""

import pytest

from sbr_abm.app.transfer import LARGEST_UPLOAD

SOCKET = "/jupyter/api/kernels/one/channels?session_id=one"
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "c2l4dGVlbiBieXRlcyEhIQ==",
}
ROUTES = [
    ("GET", "/", {}, 200),
    ("GET", "/plan", {}, 200),
    ("GET", "/static/assets/plan.css", {}, 200),
    ("GET", "/_solara/cdn/requirejs@2.3.6/require.js", {}, 200),
    ("GET", "/download?file=none", {}, 404),
    ("POST", "/upload?name=allowed.csv", {}, 200),
    ("GET", SOCKET, UPGRADE, 101),
]


@pytest.mark.parametrize(("method", "path", "headers", "status"), ROUTES)
def test_a_route_needs_the_token_and_our_own_host_and_origin(server, method, path, headers, status):
    own = server.cookie | {"Origin": server.origin}
    port = server.origin.rpartition(":")[2]
    refused = [
        {"Origin": server.origin},
        own | {"Cookie": server.cookie["Cookie"][:-1]},
        own | {"Origin": "http://example.invalid"},
        own | {"Origin": "http://127.0.0.1:1"},
        own | {"Origin": "null"},
        server.cookie | {"Host": f"example.invalid:{port}"},
    ]
    assert [server.ask(path, headers | each, method).status for each in refused] == [403] * len(refused)
    assert server.ask(path, headers | own, method).status == status


def test_the_token_moves_from_the_address_to_a_cookie_that_scripts_cannot_read(server):
    answer = server.ask(f"/explore?run=a&token={server.token}", {})
    assert answer.headers["Location"] == f"{server.origin}/explore?run=a"
    assert answer.headers["Set-Cookie"].startswith(f"{server.cookie['Cookie']}; HttpOnly")
    assert server.ask("/?token=%C3%A9", {}).status == 403


def test_no_route_gives_a_file_from_outside(server):
    outside = server.folder.with_name("outside.txt")
    outside.write_text("not for the app")
    (server.folder / "plans").mkdir(exist_ok=True)
    (server.folder / "plans" / "link.txt").symlink_to(outside)
    paths = [
        f"/download?file={name}" for name in ("../outside.txt", outside.as_posix(), "plans/link.txt", "%00")
    ]
    for mount in ("/static", "/static/assets", "/static/public", "/_solara/cdn", "/jupyter/nbextensions"):
        paths += [f"{mount}/{up * 20}{outside.as_posix()[1:]}" for up in ("../", "%2e%2e/")]
        paths.append(f"{mount}/{outside.as_posix()}")
    assert {path: server.ask(path, server.cookie).status for path in paths} == dict.fromkeys(paths, 404)


def test_an_upload_replaces_nothing_and_stays_in_its_own_folder(server):
    for body in (b"first", b"second"):
        server.ask("/upload?name=../../twice.csv", server.cookie, "POST", body)
    found = {
        path.relative_to(server.folder).as_posix(): path.read_text()
        for path in server.folder.rglob("twice.csv")
    }
    assert found == {"plans/twice/twice.csv": "first", "plans/twice-2/twice.csv": "second"}


def test_an_upload_past_the_limit_is_refused_whether_or_not_it_gives_its_size(server):
    declared = server.cookie | {"Content-Length": str(LARGEST_UPLOAD + 1)}
    blocks = (bytes(size) for size in [LARGEST_UPLOAD // 100] * 100 + [1])
    for headers, body in ((declared, None), (server.cookie, blocks)):
        answer = server.ask("/upload?name=huge.csv", headers, "POST", body)
        assert answer.status == 413
        assert "past the limit of 200 MB" in answer.text
    assert list(server.folder.rglob("huge*")) == []


def test_the_pages_policy_names_no_other_host(server):
    policy = server.ask("/", server.cookie).headers["Content-Security-Policy"]
    sources = {word for rule in policy.split(";") for word in rule.split()[1:] if not word.startswith("'")}
    assert policy.startswith("default-src 'self'")
    assert sources == {"data:", "blob:", server.origin.replace("http", "ws")}
