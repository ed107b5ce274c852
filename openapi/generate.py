"""Writes openapi.json from the routes. A test fails when the two differ."""

import json
from pathlib import Path

from peakshave.api.app import create_app
from peakshave.api.service import Service
from peakshave.store.database import Database

spec = create_app(Service(Database("sqlite:///never-opened.db"))).openapi()
text = json.dumps(spec, indent=1, ensure_ascii=False)
Path(__file__).with_name("openapi.json").write_text(text + "\n", "utf-8")
