"""The yardstick for posting: one durable INSERT behind a FastAPI route, on the same stack."""

import os
import sys

import uvicorn
from fastapi import FastAPI
from pydantic import BaseModel
from sqlalchemy import text

from app.store.postgres.database import Database

database = Database(lambda: os.environ["BARE_DATABASE"])
app = FastAPI()
INSERT = text("INSERT INTO bare VALUES (DEFAULT, :asset_id, :occurred_at, :work_order_id)")


class Event(BaseModel):
    asset_id: str
    occurred_at: str
    work_order_id: str


@app.get("/readyz")
def ready():
    return {}


@app.post("/events")
def post_event(event: Event):
    with database.transaction() as connection:
        connection.execute(INSERT, event.model_dump())
    return {"status": "created"}


if __name__ == "__main__":
    with database.transaction() as setup:
        setup.execute(text("CREATE TABLE bare (id bigserial PRIMARY KEY, a text, b text, c text)"))
    uvicorn.run(app, port=int(sys.argv[-1]), access_log=False)
