"""Queries on the utility's own bills."""

from datetime import date

from sqlalchemy import Connection, select

from peakshave.settings.utility_bill import UtilityBill
from peakshave.store.tables import bills


def of(connection: Connection, site_id: str) -> list[UtilityBill]:
    query = select(bills.c.bill).filter_by(site_id=site_id).order_by(bills.c.first_day)
    return list(map(UtilityBill.model_validate_json, connection.scalars(query)))


def put(connection: Connection, site_id: str, bill: UtilityBill) -> None:
    delete(connection, site_id, bill.first_day)
    values = {"first_day": bill.first_day.isoformat(), "bill": bill.model_dump_json()}
    connection.execute(bills.insert().values(site_id=site_id, **values))


def delete(connection: Connection, site_id: str, first_day: date) -> bool:
    chosen = bills.delete().filter_by(site_id=site_id, first_day=first_day.isoformat())
    return bool(connection.execute(chosen).rowcount)
