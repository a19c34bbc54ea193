import io

import pytest

import hertzline
from hertzline.app.desk import Desk
from hertzline.app.server import build_app


class Visitor:
    """Calls the server as its page does, with no socket."""

    def __init__(self):
        self.desk = Desk()
        self.app = build_app(self.desk, "token")
        self.client = self.app.test_client()

    def request(self, path, method="GET", **details):
        return self.client.open(path, method=method, base_url="http://127.0.0.1:8123", **details)

    def get(self, path):
        return self.request(f"/token/{path}")

    def do(self, action, /, **values):
        return self.request(f"/token/do/{action}", "POST", json=values).json

    def upload(self, files, **choices):
        parts = [(io.BytesIO(data.encode() if isinstance(data, str) else data), name) for name, data in files.items()]
        return self.request("/token/upload", "POST", data={"files": parts, **choices}).json

    def type_in(self, table, row, column, text):
        seen = self.desk.draft.sheets[table][row]
        return self.do("cells", table=table, row=row, seen=seen, column=column, block=[[text]])

    def solve(self):
        self.do("solve")
        assert self.desk.solving.ended.wait(300)
        return self.get("state").json

    def downloaded_case(self, folder):
        (folder / "downloaded.xlsx").write_bytes(self.get("case.xlsx").data)
        return hertzline.load_case(folder / "downloaded.xlsx")


@pytest.fixture
def visitor():
    return Visitor()


@pytest.fixture
def files():
    """Three hours of 8 MW: A serves them for 240, and B for 1,200."""
    return {
        "case.toml": 'name = "Small"\n[system]\nreserve_delivery_s = 2\n',
        "units.csv": "name,max_mw,inertia_s,cost_per_mwh\nA,10,5,10\nB,10,5,50\n",
        "series.csv": "time,demand_mw\n2024-01-15 00:00,8\n2024-01-15 01:00,8\n2024-01-15 02:00,8\n",
    }
