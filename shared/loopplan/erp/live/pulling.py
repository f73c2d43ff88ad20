"""From a running ERP to a request."""

from collections.abc import Iterator
from typing import Any

from marshmallow import ValidationError

from loopplan.erp.live.capacities import free_hours, usual_hours
from loopplan.erp.live.connector import Connector
from loopplan.erp.live.documents import Placed
from loopplan.erp.live.extras import MODEL, Extras
from loopplan.erp.live.master_data import MasterData
from loopplan.erp.live.naming import Names
from loopplan.erp.live.records import Catalogue, Flow, Position
from loopplan.erp.terms import Terms, horizon
from loopplan.errors import ErpError, Fault, InvalidRequest
from loopplan.figures import tidied
from loopplan.request import read_request
from loopplan.schema.calendar import Calendar
from loopplan.schema.limits import Limits
from loopplan.schema.records import faults_in, load
from loopplan.solving.plan import Row
from loopplan.wording import counted, first_few, quoted


def pull(erp: Connector, terms: Terms, extras: Extras, limits: Limits) -> tuple[dict[str, Any], list[str]]:
    """A valid request, and warnings that say all that was assumed or left out."""
    days = extras.calendar | terms.calendar
    calendar = _calendar(days, extras)
    catalogue = erp.catalogue(terms.start)
    position = counted_position(erp.position(catalogue), catalogue, list(erp.drafts.placed(catalogue)))
    names = Names(catalogue)
    master = MasterData(catalogue, position, names, terms, _wanted(catalogue, position, names, extras))
    if not master.items:
        raise ErpError(f"{erp.title} has no BOM, open order or safety stock, so there is nothing to plan.")
    data: dict[str, Any] = {"periods": None, "best_effort": True, **master.tables}
    data["resources"] = [
        {"resource": names.centres[centre.id], "capacity": usual_hours(centre, terms.period)}
        for centre in master.centres.values()
    ]
    for flow in position.flows:
        data.setdefault(flow.table, []).append(_line(flow, names, terms))
    data = tidied(data)
    extras.merge(data, calendar)
    data = {name: part for name, part in data.items() if part != []} | extras.settings
    data["periods"] = terms.periods or data["periods"] or horizon(data, calendar)
    if capacities := tidied(list(_capacities(data, master, position, names, calendar, extras))):
        data.setdefault("capacities", []).extend(capacities)
    request = {"model": MODEL, "name": erp.title, "calendar": days, **extras.envelope, "data": data}
    notes = [*catalogue.notes, *position.notes, *master.notes(), *_assumed(position, data, terms, extras)]
    return request, [*notes, *extras.notes, *_checked(request, extras, limits)]


def counted_position(position: Position, catalogue: Catalogue, placed: list[Placed]) -> Position:
    """Without our own drafts, which are planned anew, and without what others have only proposed."""
    ours = {each.key for each in placed if each.is_ours}
    taken_over = {each.key for each in placed} - ours
    flows = []
    proposed: dict[str, None] = {}
    untracked: dict[str, None] = {}
    for flow in position.flows:
        item = catalogue.items.get(flow.item)
        if not item or flow.document in ours or flow.quantity <= 0:
            continue
        if flow.is_tentative and flow.document not in taken_over:
            proposed[flow.order or item.name] = None
        elif not item.is_stocked:
            untracked[item.name] = None
        else:
            flows.append(flow)
    notes = [
        f"{note}: {first_few(list(map(quoted, names)), 5)}."
        for note, names in (
            ("Left out, as they are only proposed or quoted", proposed),
            ("Left out the open orders of items of which the ERP keeps no stock", untracked),
        )
        if names
    ]
    bookings = [booking for booking in position.bookings if booking.document not in ours]
    return Position(position.stock, position.safety_stock, flows, bookings, position.notes + notes)


def _calendar(days: dict[str, Any], extras: Extras) -> Calendar:
    try:
        calendar: Calendar = load(Calendar, days)
    except ValidationError as error:
        faults = faults_in(error.messages, ("calendar",))
        raise InvalidRequest(Fault(each.path, each.detail, extras.place_of(each.path)) for each in faults) from None
    return calendar


def _wanted(catalogue: Catalogue, position: Position, names: Names, extras: Extras) -> Iterator[int]:
    moving, mentioned = {flow.item for flow in position.flows}, extras.mentioned
    for item in catalogue.items.values():
        is_planned = item.is_active and (item.id in catalogue.recipes or position.safety_stock.get(item.id))
        if item.is_stocked and (is_planned or item.id in moving or names.items[item.id] in mentioned):
            yield item.id


def _line(flow: Flow, names: Names, terms: Terms) -> Row:
    line = {"product": names.items[flow.item], "date": str(flow.date or terms.start), "quantity": flow.quantity}
    return line | {"order": flow.order[:200]} if flow.order and flow.table != "returns" else line


def _capacities(
    data: dict[str, Any], master: MasterData, position: Position, names: Names, calendar: Calendar, extras: Extras
) -> Iterator[Row]:
    """The periods that differ from the usual, except where the extras have spoken."""
    periods = data["periods"] if isinstance(data["periods"], int) else 0
    overruled = {str(row.get("resource")) for row in extras.tables.get("resources", ()) if "capacity" in row}
    given = {extras.key("capacities", row, calendar) for row in data.get("capacities", ())}
    for centre in master.centres.values():
        resource, bookings = names.centres[centre.id], [each for each in position.bookings if each.centre == centre.id]
        for period, hours in enumerate(free_hours(centre, bookings, calendar, min(periods, 10_000)), 1):
            row = {"resource": resource, "period": period, "capacity": hours}
            is_usual = abs(hours - usual_hours(centre, calendar.period)) < 1e-6
            if not (is_usual or resource in overruled or extras.key("capacities", row, calendar) in given):
                yield row


def _assumed(position: Position, data: dict[str, Any], terms: Terms, extras: Extras) -> Iterator[str]:
    if undated := [flow for flow in position.flows if not flow.date]:
        yield f"{counted(len(undated), 'open move')} without a date counted on {terms.start}."
    has_options = {str(row.get("product")) for row in data.get("recovery_options", ())}
    if plain := {
        quoted(row.get("product")) for row in data.get("returns", ()) if str(row.get("product")) not in has_options
    }:
        yield (
            f"Returns of {first_few(sorted(plain))} count as good stock when they are needed. "
            "To repair them or take them apart, give recovery_options in --with."
        )
    if any(extras.calendar.get(name, own) != own for name, own in terms.calendar.items()):
        yield f"The calendar's start and period are those of the pull, {terms.start} by {terms.period}, not the file's."


def _checked(request: dict[str, Any], extras: Extras, limits: Limits) -> list[str]:
    """A fault names its place in the extras, or else the ERP's product, since nobody has seen the request yet."""
    try:
        return read_request(request, limits).warnings
    except InvalidRequest as invalid:
        raise InvalidRequest(
            Fault(fault.path, fault.detail, extras.place_of(fault.path) or _in_erp(request, fault))
            for fault in invalid.faults
        ) from None


def _in_erp(request: dict[str, Any], fault: Fault) -> dict[str, str]:
    match fault.path:
        case ("data", str(table), int(index), *field) if "product" in (row := request["data"][table][index]):
            return {"the ERP's product": quoted(row["product"]), "in": ".".join(map(str, (table, *field)))}
    return {}
