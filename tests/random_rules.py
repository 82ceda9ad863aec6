"""Random rule expressions, as trees of tuples, and their text.

A tree is `(form, *parts)`. A clause is `(variables, source, test or None)`.
"""

LEVELS = {"or": 2, "and": 3, "except": 6, "..": 7, "+": 8, "-": 8, "*": 9, "/": 9, "%": 9, "&": 9}
COMPARISONS = ("<=", "<", ">=", ">", "==", "!=")
ATOM = 11


def text(tree, needed=0):
    """With no more brackets than precedence asks for, so that precedence is tested too."""
    written, level = _text(*tree)
    return f"({written})" if level < needed else written


def clauses_text(clauses):
    return ", ".join(
        (names[0] if len(names) == 1 else f"[{', '.join(names)}]")
        + f" in {text(source, 6)}"
        + (f" where {text(test, 2)}" if test else "")
        for names, source, test in clauses
    )


def _text(form, *parts):
    match form, *parts:
        case "number" | "variable" | "name" | "set", value:
            return str(value), ATOM
        case "slots", day, first, last:
            return f"{day or 'periods'} {first}" + (f"..{last}" if last > first else ""), ATOM - 1
        case "attribute", owner, name:
            return f"{text(owner, ATOM)}.{name}", ATOM
        case "index", items, place:
            return f"{text(items, ATOM)}[{place}]", ATOM
        case "call", name, *args:
            return f"{name}({', '.join(map(text, args))})", ATOM
        case "defined", name, parameters, _:
            return name + (f"({', '.join(parameters)})" if parameters else ""), ATOM
        case "list", *items:
            return f"[{', '.join(map(text, items))}]", ATOM
        case "each", name, clauses, value:
            inside = clauses_text(clauses) + (f": {text(value)}" if value else "")
            return (f"{name}({inside})" if name else f"[{inside}]"), ATOM
        case "not", test:
            return f"not {text(test, 4)}", 4
        case "negative", number:
            return f"-{text(number, ATOM)}", ATOM - 1
        case "if", test, then, other:
            return f"if {text(test, 2)} then {text(then, 2)}" + (
                f" else {text(other, 2)}" if other else ""
            ), 1
        case "chain", low, middle, high:
            return " <= ".join(text(part, 6) for part in (low, middle, high)), 5
    level = LEVELS.get(form, 5)
    return f"{text(parts[0], level + (level == 5))} {form} {text(parts[1], level + 1)}", level


def attribute(owner, *names):
    for name in names:
        owner = ("attribute", owner, name)
    return owner


class Writer:
    """Draws well-typed trees about one school. A scope is a tuple of (variable, type)."""

    def __init__(self, rng, school):
        self.rng, self.school, self.pick = rng, school, rng.choice
        self.definitions = []

    def either(self, *makers):
        return self.pick(makers)()

    def small(self, low=0, high=2):
        return ("number", self.rng.randint(low, high))

    def known(self, scope, kind, otherwise):
        """Mostly a loop variable, where there is one of this type."""
        names = [name for name, found in scope if found == kind]
        return ("variable", self.pick(names)) if names and self.rng.random() < 0.85 else otherwise()

    def named(self, *kinds):
        return (
            "name",
            self.pick([name for name, (kind, _) in self.school.resources.items() if kind in kinds]),
        )

    def lesson(self, scope):
        return self.known(scope, "lesson", lambda: ("name", self.pick(list(self.school.lessons))))

    def meeting(self, scope):
        plain = [name for name, lesson in self.school.lessons.items() if not lesson.picks_split]
        return self.known(scope, "meeting", lambda: ("index", ("name", self.pick(plain)), 1))

    def resource(self, scope):
        return self.known(scope, "resource", lambda: self.named("teacher", "class", "room", "student"))

    def day(self, scope):
        return self.known(scope, "day", lambda: ("index", ("set", "days"), self.rng.randint(1, 2)))

    def slot(self, scope):
        return self.known(scope, "slot", lambda: ("index", ("set", "slots"), self.rng.randint(1, 3)))

    def fixed_time(self):
        day, periods = self.pick(list(self.school.days.items()))
        first = self.rng.randint(1, periods)
        last = self.rng.randint(first, periods)
        return self.pick([("name", day), ("slots", day, first, last), ("slots", None, first, last)])

    def time(self, scope, depth=1):
        names = [name for name, kind in scope if kind in ("day", "slot", "time")]
        if names and self.rng.random() < 0.7:
            name = self.pick(names)
            if (name, "slot") in scope and self.rng.random() < 0.4:
                return attribute(
                    ("variable", name), self.pick(["earlier", "later", "next", "previous", "day"])
                )
            return ("variable", name)
        if depth and self.rng.random() < 0.3:
            return (self.pick(["+", "&", "except"]), self.time(scope, 0), self.time(scope, 0))
        if self.school.terms and self.rng.random() < 0.3:
            return ("name", self.pick(self.school.terms))
        return self.either(self.fixed_time, self.fixed_time, lambda: ("set", "slots"))

    def agenda(self, scope):
        names = [name for name, kind in scope if kind in ("resource", "lesson", "meeting")]
        if names and self.rng.random() < 0.6:
            return ("variable", self.pick(names))
        return self.either(
            lambda: self.resource(scope),
            lambda: self.resource(scope),
            lambda: self.lesson(scope),
            lambda: ("list", *[("name", name) for name in self.rng.sample(list(self.school.lessons), 2)]),
            lambda: self.filtered(scope),
        )

    def meetings(self, scope):
        return self.either(
            lambda: ("set", "meetings"),
            lambda: attribute(self.lesson(scope), "meetings"),
            lambda: attribute(self.resource(scope), "meetings"),
        )

    def filtered(self, scope):
        name = f"m{len(scope)}"
        test = self.about_meeting(("variable", name), scope)
        return ("each", None, [((name,), self.meetings(scope), test)], None)

    def clauses(self, scope, depth):
        found = []
        for _ in range(self.pick([1, 1, 1, 2])):
            kind, source = self.source(scope)
            names = (f"{kind[0]}{len(scope)}",)
            if kind in ("meeting", "day") and self.rng.random() < 0.25:
                if source[0] == "attribute":  # a resource's meetings come in no stated order
                    source = attribute(self.lesson(scope), "meetings")
                names += (f"{kind[0]}{len(scope) + 1}",)
                source = ("call", self.pick(["pairs", "neighbours"]), source)
            scope += tuple((name, kind) for name in names)
            found.append(
                (names, source, self.test(scope, min(depth, 1)) if self.rng.random() < 0.3 else None)
            )
        return found, scope

    def source(self, scope):
        sets = ["teachers", "classes", "rooms", "resources"]
        return self.either(
            lambda: ("resource", ("set", self.pick(sets))),
            lambda: ("resource", ("except", ("set", "teachers"), self.named("teacher"))),
            lambda: ("resource", attribute(self.meeting(scope), self.pick(sets))),
            lambda: ("lesson", ("set", "lessons")),
            lambda: ("meeting", self.meetings(scope)),
            lambda: ("meeting", self.meetings(scope)),
            lambda: ("meeting", self.meetings(scope)),
            lambda: ("day", ("set", "days")),
            lambda: ("day", ("set", "days")),
            lambda: ("slot", self.time(scope)),
            lambda: ("slot", self.time(scope)),
            lambda: ("time", ("call", "windows", self.time(scope), self.small(1, 3))),
            lambda: ("number", ("..", self.small(0, 1), self.small(1, 2))),
        )

    def each(self, name, scope, depth, value):
        clauses, inner = self.clauses(scope, depth - 1)
        return ("each", name, clauses, value(inner, depth - 1))

    def define(self, scope, tree):
        defined = ("defined", f"helper{len(self.definitions)}", [name for name, _ in scope], tree)
        self.definitions.append(defined)
        return defined

    def number(self, scope, depth):
        if depth <= 0:
            return self.simple_number(scope)

        def inner():
            return self.number(scope, self.rng.randrange(depth))

        return self.either(
            lambda: (self.pick("+-"), inner(), inner()),
            lambda: ("*", inner(), self.either(inner, self.small)),
            lambda: (self.pick("/%"), inner(), self.small(2, 3)),
            lambda: ("negative", inner()),
            lambda: ("call", "abs", ("-", inner(), inner())),
            lambda: ("call", self.pick(["min", "max", "otherwise"]), inner(), inner()),
            lambda: ("call", "violations", self.test(scope, depth - 1)),
            lambda: ("+", self.test(scope, depth - 1), inner()),
            lambda: ("if", self.test(scope, depth - 1), inner(), inner()),
            lambda: self.each("count", scope, depth, self.test),
            lambda: self.each("count", scope, depth, self.test),
            lambda: self.each(self.pick(["sum", "min", "max"]), scope, depth, self.number),
            lambda: self.each(self.pick(["sum", "min", "max"]), scope, depth, self.number),
            lambda: self.each("distinct", scope, depth, self.value),
            lambda: self.different(scope),
            lambda: self.different(scope),
            lambda: (self.pick("/%"), ("-", self.total(scope), self.simple_number(scope)), self.small(2, 3)),
            lambda: ("call", "abs", ("-", self.total(scope), self.total(scope))),
            lambda: self.define(scope, inner()),
        )

    def total(self, scope):
        return ("call", "load", self.agenda(scope), self.fixed_time())

    def different(self, scope):
        name = f"m{len(scope)}"
        value = self.value(((name, "meeting"),), -1)
        return ("each", "distinct", [((name,), ("set", "meetings"), None)], value)

    def simple_number(self, scope):
        return self.either(
            lambda: ("call", "load", self.agenda(scope), self.time(scope)),
            lambda: ("call", "load", self.agenda(scope), self.time(scope)),
            lambda: ("call", "overload", self.agenda(scope), self.time(scope), self.small(0, 1)),
            lambda: attribute(self.meeting(scope), self.pick(["period", "weekday", "length"])),
            lambda: attribute(self.meeting(scope), self.pick(["start", "end", "day"]), "number"),
            lambda: ("-", attribute(self.meeting(scope), "day"), self.day(scope)),
            lambda: attribute(self.meeting(scope), self.pick(["room", "teacher"]), "level"),
            lambda: (
                "call",
                "count",
                self.either(lambda: self.meetings(scope), lambda: self.filtered(scope)),
            ),
            lambda: self.static_number(scope),
        )

    def static_number(self, scope):
        return self.either(
            lambda: attribute(self.resource(scope), "level"),
            lambda: attribute(self.slot(scope), "period"),
            lambda: attribute(self.meeting(scope), "length"),
            lambda: self.known(scope, "number", self.small),
        )

    def value(self, scope, depth):
        name = self.pick(["day", "room", "teacher", "start", "term", None, None])
        return attribute(self.meeting(scope), name) if name else self.number(scope, depth)

    def about_meeting(self, meeting, scope):
        same = self.pick(["==", "!="])
        within = self.pick(["in", "not in"])
        role = self.pick(["room", "teacher", *self.school.roles])
        shared = self.pick(["day", "start", "term", role])
        return self.either(
            lambda: ("call", "placed", meeting),
            lambda: ("call", "known", attribute(meeting, self.pick(["start", role]))),
            lambda: (within, attribute(meeting, self.pick(["start", "end", "slots"])), self.time(scope)),
            lambda: (same, attribute(meeting, "day"), self.day(scope)),
            lambda: (same, attribute(meeting, role), self.named("room" if role == "room" else "teacher")),
            lambda: (same, attribute(meeting, shared), attribute(self.meeting(scope), shared)),
            lambda: (
                self.pick(COMPARISONS),
                attribute(meeting, "end"),
                attribute(self.meeting(scope), "start"),
            ),
            lambda: (self.pick(COMPARISONS), attribute(meeting, "period"), self.small(1, 2)),
            lambda: (within, self.named("teacher", "room"), attribute(meeting, "resources")),
            lambda: (">=", attribute(meeting, role, "level"), self.small(1, 2)),
        )

    def test(self, scope, depth):
        """Serves as a test or as a requirement."""
        if depth <= 0:
            return self.either(
                lambda: ("call", "busy", self.agenda(scope), self.time(scope)),
                lambda: ("not", ("call", "busy", self.agenda(scope), self.time(scope))),
                lambda: self.about_meeting(self.meeting(scope), scope),
                lambda: (self.pick(COMPARISONS), self.simple_number(scope), self.small()),
            )

        def inner():
            return self.test(scope, self.rng.randrange(depth))

        return self.either(
            lambda: (self.pick(COMPARISONS), self.number(scope, depth), self.small()),
            lambda: (self.pick(COMPARISONS), self.number(scope, depth), self.small()),
            lambda: (self.pick(COMPARISONS), self.number(scope, depth - 1), self.number(scope, depth - 1)),
            lambda: ("chain", self.small(0, 1), self.number(scope, depth - 1), self.small(1, 2)),
            lambda: ("in", self.number(scope, depth - 1), ("list", self.small(), self.small(1, 3))),
            lambda: (self.pick(["and", "or"]), inner(), inner()),
            lambda: (self.pick(["and", "or"]), inner(), inner()),
            lambda: ("not", inner()),
            lambda: ("if", inner(), inner(), self.either(inner, lambda: None)),
            lambda: self.each(self.pick(["all", "any"]), scope, depth, self.test),
            lambda: self.each(self.pick(["all", "any"]), scope, depth, self.test),
            lambda: self.define(scope, inner()),
            lambda: self.library(scope),
        )

    def library(self, scope):
        by_day = ["max_periods_per_day", "min_periods_per_day", "max_gaps_per_day", "max_in_a_row"]
        by_week = ["max_gaps_per_week", "max_days_per_week", "min_days_per_week"]
        apart = ["min_days_apart", "max_days_apart"]

        def kept(*call):  # as bare tests, these are false for an unplaced meeting though nothing is broken
            return ("==", ("call", "violations", ("call", *call)), ("number", 0))

        return self.either(
            lambda: ("call", self.pick(by_day), self.resource(scope), self.small(1, 2)),
            lambda: ("call", self.pick(by_week), self.resource(scope), self.small()),
            lambda: ("call", self.pick(["once_a_day", "one_room"]), self.lesson(scope)),
            lambda: kept(self.pick(apart), self.meetings(scope), self.small()),
            lambda: kept(self.pick(["within", "avoids"]), self.lesson(scope), self.time(scope)),
            lambda: kept("before", self.lesson(scope), self.lesson(scope)),
            lambda: ("call", self.pick(["squared", "all_or_nothing"]), self.test(scope, 0)),
        )
