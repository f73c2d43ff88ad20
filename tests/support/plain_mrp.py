"""`closed_loop_mrp` as a plain MILP on HiGHS, to check the library against. It shares no code with the library.

It reads a valid request whose numbers are certain and whose rows give periods, not dates. Each rule is written as the
docs state it and nothing is strengthened, so it suits small requests only.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction
from graphlib import TopologicalSorter
from itertools import accumulate

import highspy

BENDING = ("firm_shortfall", "overdue", "safety_shortfall")
NOISE = 1e-9
SOLVER_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 0.0,
    "mip_feasibility_tolerance": 1e-8,
    "primal_feasibility_tolerance": 1e-8,
    # On a small program these take longer than the search that they are meant to shorten.
    "mip_allow_restart": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
# Above the solver's tolerances, so that the plan which set an optimum is not cut off when that optimum is held.
HOLDING_SLACK = 1e-7

ROW_DEFAULTS = {
    "sources": {"route": "main"},
    "routings": {"route": "main"},
    "firm_orders": {"route": "main"},
    "demand": {"weight": 1},
    "returns": {"grade": "standard"},
    "return_rates": {"grade": "standard"},
    "recovery_options": {"grade": "standard"},
}


def optimum(request, objective="cost"):
    """The least `cost`, `co2` or `lateness` under its own name, and the three sums of `BENDING`. None if no plan."""
    plant = Plant(request["data"])
    model = formulate(plant)
    least = dict.fromkeys(BENDING, 0.0)
    for goal in (*BENDING, objective) if plant.best_effort else (objective,):
        least[goal] = model.minimise_and_hold(goal)
        if least[goal] is None:
            return None
    return least


def formulate(plant):
    model = Model(plant)
    for product in plant.products:
        add_production(model, plant, product)
        add_customers(model, plant, product)
        add_recovery(model, plant, product)
    # Stocks and loads come last, since any product may draw on them.
    for product in plant.products:
        add_product_stock(model, plant, product)
    for material in plant.rows("materials"):
        add_scrap(model, plant, material)
        add_recycling(model, plant, material)
        add_supplier_account(model, plant, material)
        add_material_stock(model, plant, material)
    for resource in plant.rows("resources"):
        add_capacity(model, plant, resource)
    return model


class Row(dict):
    """A row of the request. A null counts as left out, and a field that is left out reads as 0."""

    def __init__(self, fields, defaults=()):
        super().__init__(defaults)
        self.update((name, value) for name, value in fields.items() if value is not None)

    def __missing__(self, name):
        return 0

    def allowance(self, limit, cost):
        """A limit that is given holds. Without one, a cost allows any amount, and no cost allows none."""
        return self.get(limit, math.inf if cost in self else 0)


def round_up(quantity, step):
    return step * math.ceil(quantity / step - NOISE) if step else quantity


@dataclass(frozen=True)
class Route:
    """One way to get a product. Its `terms` are the product's fields, overridden by those of its source."""

    product: str
    name: str
    terms: Row
    whole_units: bool

    @property
    def bought(self):
        return "supplier" in self.terms

    @property
    def good_share(self):
        return self.terms.get("yield", 1)

    @property
    def step(self):
        """Every lot is a multiple of this, unless it is 0. The whole multiples of 2.5 are the multiples of 5."""
        multiple = self.terms["lot_multiple"]
        return Fraction(str(multiple or 1)).numerator if self.whole_units else multiple

    @property
    def smallest_lot(self):
        return max(round_up(self.terms["min_lot"], self.step), self.step)

    @property
    def largest_lot(self):
        return -round_up(-self.terms["max_lot"], self.step) if "max_lot" in self.terms else math.inf

    def fewest_lots(self, quantity):
        return max(1, math.ceil(quantity / self.largest_lot - NOISE))

    def covering(self, quantity):
        """The least that allowed lots can add up to, without falling below `quantity`."""
        return max(round_up(quantity, self.step), self.fewest_lots(quantity) * self.smallest_lot)

    def takes(self, row):
        """A BOM line or a by-product belongs to the route that it names, or else to all that are not bought."""
        return row["route"] == self.name if "route" in row else not self.bought


class Plant:
    """The request's data, and what follows from it before anything is decided."""

    def __init__(self, data):
        self.data = Row(data)
        self.last_period = data["periods"]
        self.periods = range(1, self.last_period + 1)
        self.best_effort = bool(self.data["best_effort"])
        self.whole_units = bool(self.data["whole_units"])
        self.tables = {
            table: [Row(row, ROW_DEFAULTS.get(table, ())) for row in rows]
            for table, rows in data.items()
            if isinstance(rows, list)
        }
        self.products = {row["product"]: row for row in self.rows("products")}
        self.routes = {product: self.routes_of(product) for product in self.products}
        self.ceiling = {}
        for product in self.parents_first():
            self.ceiling[product] = self.room_for(product, self.need(product)) + self.room_for_firm_orders(product)

    def rows(self, table, **keys):
        return [row for row in self.tables.get(table, ()) if all(row[name] == keys[name] for name in keys)]

    def total(self, table, **keys):
        return sum(row["quantity"] for row in self.rows(table, **keys))

    def routes_of(self, product):
        sources = {row["route"]: row for row in self.rows("sources", product=product)}
        names = dict.fromkeys([*sources, *(row["route"] for row in self.rows("routings", product=product))])
        return [
            Route(product, name, Row(sources.get(name, {}), self.products[product]), self.whole_units)
            for name in names or ["main"]
        ]

    def made_routes(self, product):
        return [route for route in self.routes[product] if not route.bought]

    def parents(self, product):
        return list(dict.fromkeys(line["product"] for line in self.rows("bill_of_materials", component=product)))

    def parents_first(self):
        return TopologicalSorter({product: self.parents(product) for product in self.products}).static_order()

    def components(self, route, period):
        """What one unit takes that is started on the route in the period."""
        taken = defaultdict(float)
        for line in self.rows("bill_of_materials", product=route.product):
            if route.takes(line) and line["from_period"] <= period <= line.get("to_period", period):
                taken[line["component"]] += line["quantity"]
        return taken

    def content(self, product, material, period):
        """The material in one unit, through the first made route at every level."""
        return self.total("material_use", product=product, material=material) + sum(
            quantity * self.content(component, material, period)
            for route in self.made_routes(product)[:1]
            for component, quantity in self.components(route, period).items()
        )

    def firm_order(self, route, period):
        return self.total("firm_orders", product=route.product, route=route.name, period=period)

    def is_closed(self, route, period):
        """Nothing but a firm order starts where it is frozen or exact, or too late to end within the horizon."""
        exact = {(r["product"], r["route"], r["period"]) for r in self.data["firm_orders"] or () if r.get("exact")}
        if (route.product, route.name, period) in exact:
            return True
        return period <= self.data["frozen_periods"] or period + route.terms["lead_time"] > self.last_period

    def remaining_forecast(self, product, period):
        keys = {"product": product, "period": period}
        return max(0, self.total("forecast", **keys) - self.total("demand", **keys))

    def demand_lines(self, product):
        """The period, quantity and weight of all that customers want."""
        lines = [
            (1, self.products[product]["opening_backlog"], 1),
            *((row["period"], row["quantity"], row["weight"]) for row in self.rows("demand", product=product)),
            *((period, self.remaining_forecast(product, period), 1) for period in self.periods),
        ]
        return [(period, quantity, weight) for period, quantity, weight in lines if quantity]

    def grades(self, product):
        tables = ("returns", "return_rates", "recovery_options")
        return sorted({"standard", *(row["grade"] for table in tables for row in self.rows(table, product=product))})

    def opening_returns(self, product, grade):
        return self.products[product]["opening_returns"] if grade == "standard" else 0

    def most_returns(self, product, grade):
        wanted = sum(quantity for _, quantity, _ in self.demand_lines(product))
        share = sum(rate["share"] for rate in self.rows("return_rates", product=product, grade=grade))
        dated = self.total("returns", product=product, grade=grade)
        return self.opening_returns(product, grade) + dated + share * wanted

    def need(self, product):
        """The most good units that customers, the safety stock, parents and recovery could call for."""
        row, lines = self.products[product], self.demand_lines(product)
        for_customers = max(
            accumulate(
                sum(quantity for due, quantity, _ in lines if due == period)
                - self.total("receipts", product=product, period=period)
                for period in self.periods
            )
        )
        for_parents = sum(
            self.ceiling[parent]
            * max(self.components(route, period)[product] for route in self.routes[parent] for period in self.periods)
            for parent in self.parents(product)
        )
        for_recovery = sum(
            part["uses"] * self.most_returns(option["product"], option["grade"])
            for part in self.rows("recovery_parts", component=product)
            for option in self.rows("recovery_options", option=part["option"])
        )
        return row["safety_stock"] - row["opening_stock"] + for_customers + for_parents + for_recovery

    def room_for(self, product, need):
        """The starts that cover the need at the lowest yield, and one smallest lot more."""
        if need <= NOISE:
            return 0
        routes = self.routes[product]
        starts = need / min(route.good_share for route in routes)
        if len({route.step for route in routes}) == 1:
            return round_up(starts + max(route.terms["min_lot"] for route in routes), routes[0].step)
        return starts + max(route.smallest_lot for route in routes)

    def room_for_firm_orders(self, product):
        return sum(
            firm if self.is_closed(route, period) else route.covering(firm)
            for route in self.routes[product]
            for period in self.periods
            if (firm := self.firm_order(route, period))
        )

    def most_handled(self, material):
        """No less than all of the material that lots could take and that could be handed to the supplier."""
        id_ = material["material"]
        taken = sum(
            self.ceiling[use["product"]] * (use["quantity"] + use["waste"] + use["scrap"])
            for use in self.rows("material_use", material=id_)
        )
        in_returns = sum(
            self.most_returns(product, grade) * max(self.content(product, id_, period) for period in self.periods)
            for product in self.products
            for grade in self.grades(product)
        )
        return taken + in_returns + material["opening_scrap"] + self.total("collections", material=id_)


class Model:
    """The program, and the sums through which its rules meet. All but `goals` are keyed by an id and a period."""

    def __init__(self, plant):
        self.best_effort = plant.best_effort
        self.highs = highspy.Highs()
        for option, value in SOLVER_OPTIONS.items():
            self.highs.setOptionValue(option, value)
        self.goals = self.sums()
        self.product_change, self.delivered = self.sums(), self.sums()
        self.material_change, self.wasted, self.scrap, self.handed_in = (self.sums() for _ in range(4))
        self.run_time, self.setup_time = self.sums(), self.sums()

    def sums(self):
        return defaultdict(self.highs.expr)

    def amount(self, most=math.inf, whole=False):
        if whole:
            return self.highs.addIntegral(ub=math.floor(most + NOISE))
        return self.highs.addVariable(ub=most)

    def switch(self):
        return self.amount(1, whole=True)

    def bend(self, rule, most, weight=1):
        """The amount by which a rule is broken, which is 0 without `best_effort`."""
        amount = self.amount(most if self.best_effort else 0)
        self.goals[rule] += weight * amount
        return amount

    def require(self, *constraints):
        for constraint in constraints:
            # Terms that cancel leave a speck of rounding, which `addConstr` would refuse.
            columns, factors = constraint.unique_elements()
            kept = abs(factors) > NOISE
            status = self.highs.addRow(*constraint.bounds, kept.sum(), columns[kept], factors[kept])
            assert status == highspy.HighsStatus.kOk

    def pay(self, price, amount):
        self.goals["cost"] += price * amount

    def minimise_and_hold(self, goal):
        """The goal's least value, which later solves must keep. None if there is no plan."""
        self.highs.minimize(self.goals[goal])
        status = self.highs.getModelStatus()
        if status == highspy.HighsModelStatus.kInfeasible:
            return None
        if status != highspy.HighsModelStatus.kOptimal:
            raise RuntimeError(f"HiGHS ended with {status.name} while minimising {goal}.")
        least = self.highs.getObjectiveValue()
        self.require(self.goals[goal] <= least + HOLDING_SLACK)
        return least


def add_production(model, plant, product):
    """Lots start on any route in any period, and together stay under the product's ceiling."""
    total = model.highs.expr()
    for route in plant.routes[product]:
        for period in plant.periods:
            firm = plant.firm_order(route, period)
            if plant.is_closed(route, period):
                started, lots = decided_lot(model, firm)
            else:
                started, lots = planned_lots(model, route, plant.ceiling[product])
            model.require(started + model.bend("firm_shortfall", firm) >= firm)
            charge_process(model, route.terms, started, lots)
            take_inputs(model, plant, route, period, started)
            take_time(model, plant, route, period, started, lots)
            give_outputs(model, plant, route, period, started)
            total += started
    model.require(total <= plant.ceiling[product])


def decided_lot(model, firm):
    """One lot that ignores the lot rules, and is no larger than its firm order."""
    started, lots = model.amount(firm), model.switch()
    model.require(started <= firm * lots)
    return started, lots


def planned_lots(model, route, ceiling):
    """The quantity started, and the number of lots that it is split into. Each of them keeps the lot rules."""
    started, lots = model.amount(ceiling), model.amount(route.fewest_lots(ceiling), whole=True)
    model.require(started >= route.smallest_lot * lots, started <= min(route.largest_lot, ceiling) * lots)
    if route.step:
        model.require(started == route.step * model.amount(ceiling / route.step, whole=True))
    return started, lots


def charge_process(model, terms, started, setups):
    model.pay(terms["unit_cost"], started)
    model.pay(terms["setup_cost"], setups)
    model.goals["co2"] += terms["co2"] * started


def take_inputs(model, plant, route, period, started):
    """Components and materials leave their stocks when the lot starts. A supplier uses materials of its own."""
    for component, quantity in plant.components(route, period).items():
        model.product_change[component, period] -= quantity * started
    if route.bought:
        return
    for use in plant.rows("material_use", product=route.product):
        model.material_change[use["material"], period] -= (use["quantity"] + use["waste"]) * started
        model.wasted[use["material"], period] += use["waste"] * started
        model.scrap[use["material"], period] += use["scrap"] * started


def take_time(model, plant, route, period, started, lots):
    """Setups fall on the start. So does the run time, unless it is spread over the lead time."""
    for routing in plant.rows("routings", product=route.product, route=route.name):
        model.setup_time[routing["resource"], period] += routing["setup_time"] * lots
        length = max(1, route.terms["lead_time"]) if routing["spread"] else 1
        for busy in range(period, period + length):
            model.run_time[routing["resource"], busy] += routing["unit_time"] / length * started


def give_outputs(model, plant, route, period, started):
    """Good units and by-products arrive after the lead time. No stock reads what comes after the horizon."""
    due = period + route.terms["lead_time"]
    model.product_change[route.product, due] += route.good_share * started
    for row in filter(route.takes, plant.rows("by_products", product=route.product)):
        model.product_change[row["by_product"], due] += row["quantity"] * started


def add_customers(model, plant, product):
    """Each demand line is delivered in its period or later, and what it is still owed pays by its weight."""
    waiting = defaultdict(list)
    for due, quantity, weight in plant.demand_lines(product):
        owed_before = quantity
        for period in range(due, plant.last_period + 1):
            delivered, owed = model.amount(quantity), model.amount(quantity)
            overdue = model.bend("overdue", quantity, weight)
            model.require(owed + delivered == owed_before, overdue <= owed)
            model.delivered[product, period] += delivered
            model.pay(weight * plant.products[product]["backlog_cost"], owed)
            model.goals["lateness"] += weight * owed
            waiting[period].append(owed - overdue)
            owed_before = owed
    for period, lines in waiting.items():
        model.require(model.highs.qsum(lines) <= allowed_backlog(plant, product, period))


def allowed_backlog(plant, product, period):
    if period == plant.last_period and not plant.data["allow_final_backlog"]:
        return 0
    return plant.products[product].allowance("backlog_limit", "backlog_cost")


def add_recovery(model, plant, product):
    """A product with options keeps its grades apart and has only those options. Any other pools its grades."""
    grades = plant.grades(product)
    if not plant.rows("recovery_options", product=product):
        most = sum(plant.most_returns(product, grade) for grade in grades)
        taken = {period: start_pooled_recovery(model, plant, product, period, most) for period in plant.periods}
        add_return_stock(model, plant, product, grades, taken)
        return
    for grade in grades:
        taken = model.sums()
        for option in plant.rows("recovery_options", product=product, grade=grade):
            for period in range(1, plant.last_period - option["lead_time"] + 1):
                taken[period] += start_option(model, plant, option, period)
        add_return_stock(model, plant, product, [grade], taken)


def start_pooled_recovery(model, plant, product, period, most):
    """The returns that are disassembled or remanufactured, both within the period."""
    row = plant.products[product]
    disassembled = model.amount(most, plant.whole_units)
    model.pay(row["disassembly_cost"], disassembled)
    hand_in_content(model, plant, product, period, period, disassembled)
    if not row.get("remanufacturable", True):
        return disassembled
    routings = [plant.rows("routings", product=product, route=route.name) for route in plant.made_routes(product)]
    taken = model.highs.expr(disassembled)
    # A product that is only bought is remanufactured too, and that takes no time.
    for route_routings in routings or [[]]:
        remanufactured = model.amount(most, plant.whole_units)
        model.pay(row["remanufacturing_cost"], remanufactured)
        model.product_change[product, period] += remanufactured
        for routing in route_routings:
            model.run_time[routing["resource"], period] += routing["remanufacturing_time"] * remanufactured
        taken += remanufactured
    return taken


def start_option(model, plant, option, period):
    """The returns that an option starts on. It takes parts and time then, and gives its results when it ends."""
    product, due = option["product"], period + option["lead_time"]
    most = plant.most_returns(product, option["grade"])
    started, setup = model.amount(most, plant.whole_units), model.switch()
    model.require(started <= most * setup)
    charge_process(model, option, started, setup)
    if "resource" in option:
        model.run_time[option["resource"], period] += option["unit_time"] * started
    for part in plant.rows("recovery_parts", option=option["option"]):
        model.product_change[part["component"], period] -= part["uses"] * started
        model.product_change[part["component"], due] += part["gives"] * started
    if option["action"] in ("repair", "remanufacture"):
        model.product_change[option.get("output", product), due] += option.get("yield", 1) * started
    if option["action"] == "disassemble":
        hand_in_content(model, plant, product, period, due, started)
    return started


def hand_in_content(model, plant, product, start, due, disassembled):
    for material in plant.rows("materials", recyclable=True):
        id_ = material["material"]
        model.handed_in[id_, due] += plant.content(product, id_, start) * disassembled


def add_return_stock(model, plant, product, grades, taken):
    """Returns of these grades come on their dates or follow deliveries, and are held until they are taken."""
    before = sum(plant.opening_returns(product, grade) for grade in grades)
    rates = [rate for rate in plant.rows("return_rates", product=product) if rate["grade"] in grades]
    for period in plant.periods:
        dated = sum(plant.total("returns", product=product, grade=grade, period=period) for grade in grades)
        following = sum(rate["share"] * model.delivered[product, period - rate["delay"]] for rate in rates)
        stock = model.amount()
        model.require(stock + taken[period] == before + dated + following)
        model.pay(plant.products[product]["returns_holding_cost"], stock)
        before = stock


def add_product_stock(model, plant, product):
    changes = {
        period: model.product_change[product, period]
        + plant.total("receipts", product=product, period=period)
        - model.delivered[product, period]
        for period in plant.periods
    }
    shortest = min(route.terms["lead_time"] for route in plant.routes[product])
    add_stock(model, plant.products[product], changes, floor_from=plant.data["frozen_periods"] + shortest + 1)


def add_material_stock(model, plant, material):
    id_ = material["material"]
    changes = {
        period: model.material_change[id_, period] + plant.total("material_receipts", material=id_, period=period)
        for period in plant.periods
    }
    add_stock(model, material, changes, floor_from=material["lead_time"] + 1)


def add_stock(model, item, changes, floor_from):
    before = item["opening_stock"]
    for period, change in changes.items():
        stock = model.amount()
        model.require(stock == before + change)
        model.pay(item["holding_cost"], stock)
        if period >= floor_from:
            add_safety_stock(model, item, stock)
        before = stock


def add_safety_stock(model, item, stock):
    floor = item["safety_stock"]
    missing = model.amount(floor) if "below_safety_cost" in item else model.bend("safety_shortfall", floor)
    model.require(stock + missing >= floor)
    model.pay(item["below_safety_cost"], missing)


def add_scrap(model, plant, material):
    """Scrap serves for `reuse_periods` more, then leaves the stock and goes to the supplier."""
    if "reuse_periods" not in material:
        return
    id_ = material["material"]
    model.scrap[id_, 0] += material["opening_scrap"]
    for period in plant.periods:
        retired = model.scrap[id_, period - material["reuse_periods"] - 1]
        model.material_change[id_, period] -= retired
        model.handed_in[id_, period] += retired
        model.pay(material["scrap_refining_cost"], retired)


def add_recycling(model, plant, material):
    """Waste above the threshold is all recycled in the next period, and below it none. At it, either may happen."""
    if not material["recyclable"]:
        return
    id_, threshold, loss = material["material"], material["recycling_threshold"], material["recycling_loss"]
    most = material["opening_waste"] + plant.most_handled(material)
    gathered = material["opening_waste"]
    for period in plant.periods:
        batch, recycled, kept = model.switch(), model.amount(most), model.amount(threshold)
        model.require(recycled + kept == gathered)
        model.require(recycled >= threshold * batch, recycled <= most * batch, kept <= threshold * (1 - batch))
        model.material_change[id_, period] += (1 - loss) * recycled
        model.pay(material["recycling_cost"] + loss * material["loss_cost"], recycled)
        gathered = kept + model.wasted[id_, period]


def add_supplier_account(model, plant, material):
    """Orders raise the balance and hand-ins lower it. What is ordered beyond a period's hand-ins is paid for."""
    id_, before = material["material"], material["opening_balance"]
    enough = plant.most_handled(material) + material["safety_stock"] + material["min_order"]
    for period in plant.periods:
        ordered = material_order(model, material, round_up(enough, material["order_multiple"]))
        handed_in = model.handed_in[id_, period] + plant.total("collections", material=id_, period=period)
        balance, purchased = model.amount(material.get("balance_limit", math.inf)), model.amount()
        model.require(balance == before + ordered - handed_in, purchased >= ordered - handed_in)
        model.material_change[id_, period + material["lead_time"]] += ordered
        model.pay(material["purchase_cost"], purchased)
        before = balance


def material_order(model, material, most):
    ordered, placed = model.amount(most), model.switch()
    model.require(ordered >= material["min_order"] * placed, ordered <= most * placed)
    if multiple := material["order_multiple"]:
        model.require(ordered == multiple * model.amount(most / multiple, whole=True))
    return ordered


def add_capacity(model, plant, resource):
    """Time beyond the capacity is overtime. Capacity that makes nothing is idle, even while it is being set up."""
    id_ = resource["resource"]
    exceptions = {row["period"]: row["capacity"] for row in plant.rows("capacities", resource=id_)}
    for period in plant.periods:
        capacity = exceptions.get(period, resource.get("capacity"))
        if capacity is None:
            continue
        overtime, idle = model.amount(resource.allowance("overtime_limit", "overtime_cost")), model.amount(capacity)
        running = model.run_time[id_, period]
        model.require(running + model.setup_time[id_, period] - overtime <= capacity, running + idle >= capacity)
        model.pay(resource["overtime_cost"], overtime)
        model.pay(resource["idle_cost"], idle)
