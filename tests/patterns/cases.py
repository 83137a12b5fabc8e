"""Random patterns, each as text and as a Python function, and random streams for them."""

import operator
from itertools import count, pairwise
from random import Random

import pyarrow as pa

from tests.patterns.reference import Case, Link, Transfer, bindings

PARTS = ("shapes", "paths", "times", "amounts", "fields", "logic", "subqueries", "everything")
ACCOUNTS = ("ab", "ac", "b", "cb", "d")
AMOUNTS = (0.0, 0.3, 0.27, 1.0, 9.0, 9.0, 10.0, 10.0, -1.0)
COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    "<>": operator.ne,
    ">=": operator.ge,
    ">": operator.gt,
}


def random_stream(random: Random, rows: int, *, late: bool) -> list[Transfer]:
    """With ties, loops and parallel transfers. Times are in seconds."""
    stream, clock = [], 100
    for row in range(rows):
        clock += random.choice([0, 1, 1, 2])
        timestamp = clock - (random.randint(1, 6) if late and random.random() < 0.25 else 0)
        fields = random.choice([None, 1.0, 2.0]), random.choice([None, "cash", "wire"])
        ends = random.choices(ACCOUNTS, k=2)
        stream.append(Transfer(f"t{row}", *ends, timestamp, random.choice(AMOUNTS), *fields))
    return stream


def as_table(stream: list[Transfer]) -> pa.Table:
    types = (pa.string(),) * 3 + (pa.timestamp("s", "UTC"), pa.float64(), pa.float64(), pa.string())
    columns = map(pa.array, zip(*stream, strict=True), types)
    return pa.table(list(columns), list(Transfer._fields))


def compare(symbol, left, right):
    return None if left is None or right is None else COMPARISONS[symbol](left, right)


def conjunction(parts):
    """As in SQL, None is unknown."""

    def holds(v):
        answers = [part(v) for _, part in parts]
        return False if False in answers else None if None in answers else True

    return " AND ".join(text for text, _ in parts) or "true", holds


def negation(part):
    return f"NOT ({part[0]})", lambda v: None if (answer := part[1](v)) is None else not answer


class Writer:
    """Each method that makes a condition gives its text and its function."""

    def __init__(self, random: Random, part: str):
        self.random, self.part, self.numbers = random, part, count()
        self.within = random.choice([0, 3, 8, 8, 15, 15])

    def case(self) -> Case:
        text, links, scope = self.shape(["v"], self.random.randint(1, 4), ["v"], [])
        if self.part == "shapes":
            return Case(f"MATCH {text} WITHIN {self.within}s", links, lambda _: True, self.within)
        conditions = [self.condition(scope, 0) for _ in range(self.random.randint(1, 2))]
        where, holds = conjunction(conditions)
        source = f"LET $one = 1 MATCH {text} WHERE {where} WITHIN {self.within}s"
        return Case(source, links, holds, self.within)

    def shape(self, joined, size, accounts, transfers):
        """Gives the text, the links, and the accounts and transfers that are then in scope."""
        random, accounts, links, texts = self.random, list(accounts), [], []
        joined = list(joined)
        while size > 0:
            ends = [random.choice(joined), random.choice(accounts)]
            if random.random() < (0.8 if ends[0] == ends[1] else 0.4):
                ends[1] = f"v{next(self.numbers)}"
                accounts.append(ends[1])
            joined.append(ends[1])
            random.shuffle(ends)
            hops = None
            if self.part in ("paths", "everything") and random.random() < 0.4 and size > 1:
                hops = range(random.randint(1, 2), random.randint(3, 4))
            links.append(Link(f"e{next(self.numbers)}", *ends, random.random() < 0.8, hops))
            texts.append(self.link(links[-1]))
            size -= hops[-1] if hops else 1
        return ", ".join(texts), links, (accounts, [*transfers, *links])

    def link(self, link):
        inside, after = link.name, ""
        if link.hops and self.random.random() < 0.5:
            inside += f"*{link.hops[0]}..{link.hops[-1]}"
        elif link.hops:
            after = f"{{{link.hops[0]},{link.hops[-1]}}}"
        if link.directed and self.random.random() < 0.5:
            return f"({link.target})<-[{inside}]-{after}({link.source})"
        return f"({link.source})-[{inside}]-{'>' * link.directed}{after}({link.target})"

    def transfer(self, scope):
        name, *_, hops = self.random.choice(scope[1])
        if not hops:
            return name, lambda v: v[name]
        function, place = self.random.choice([("first", 0), ("last", -1)])
        return f"{function}({name})", lambda v: v[name][place]

    def condition(self, scope, depth):
        kinds = [self.times, self.amounts, self.fields, self.paths, self.logic, self.subqueries]
        if depth == 0 and self.part != "everything":
            return getattr(self, self.part)(scope, depth)
        return self.random.choice(kinds[: 6 if depth < 2 else 4])(scope, depth)

    def paths(self, scope, _):
        links = self.random.sample(scope[1], min(2, len(scope[1])))
        names, name = ", ".join(link.name for link in links), links[0].name

        def hops(v):
            return [hop for e in links for hop in (v[e.name] if e.hops else [v[e.name]])]

        def each_pair(holds):
            return lambda v: all(holds(*pair) for pair in pairwise(hops(v)))

        choices = [(f"size({name}) <> 2", lambda v: not links[0].hops or len(v[name]) != 2)]
        if links[0].hops:
            for word, test in (("all", all), ("any", any)):
                text = f"{word}(h IN {name} WHERE h.amount > 0.5)"
                choices.append((text, lambda v, test=test: test(h.amount > 0.5 for h in v[name])))
        if links[0].hops or len(links) > 1:
            rises = each_pair(lambda a, b: a.timestamp < b.timestamp)
            keeps = each_pair(lambda a, b: 0.9 * a.amount <= b.amount <= a.amount)
            choices += [(f"rising({names})", rises), (f"keeps({names}, 0.9)", keeps)] * 2
        return self.random.choice(choices)

    def times(self, scope, _):
        (a, first), (b, second) = self.transfer(scope), self.transfer(scope)
        how, gap = self.random.choice(list(COMPARISONS)), self.random.choice([0, 0, 1, 2.5, -2])
        a, b, length = f"{a}.timestamp", f"{b}.timestamp", f"{gap}s"
        text, measure = self.random.choice(
            [
                (f"{a} {how} {b} + {length}", float),
                (f"{a} - {length} {how} {b}", float),
                (f"{a} - {b} {how} {length}", float),
                (f"abs({a} - {b}) {how} {length}", abs),
                (f"({a} - {b}) * 2 {how} {length}", lambda gap: 2 * gap),
            ]
        )
        return text, lambda v: compare(how, measure(first(v).timestamp - second(v).timestamp), gap)

    def amounts(self, scope, _):
        (a, first), (b, second) = self.transfer(scope), self.transfer(scope)
        sides = [
            ("{}.amount", lambda x: x),
            ("0.9 * {}.amount", lambda x: 0.9 * x),
            ("{}.amount * -1", lambda x: -x),
            ("{}.amount / 2 + $one", lambda x: x / 2 + 1),
            ("abs({}.amount) % 4", lambda x: abs(x) % 4),
            ("9", lambda _: 9),
        ]
        (left, of_left), (right, of_right) = self.random.choices(sides, [4, 4, 1, 1, 1, 2], k=2)
        how = self.random.choice(list(COMPARISONS))
        text = f"{left.format(a)} {how} {right.format(b)}"
        return text, lambda v: compare(how, of_left(first(v).amount), of_right(second(v).amount))

    def fields(self, scope, _):
        (a, first), (b, second) = self.transfer(scope), self.transfer(scope)
        (u, w), how = self.random.choices(scope[0], k=2), self.random.choice(list(COMPARISONS))
        same = self.random.choice(["=", "<>"])
        choices = [
            (f"{a}.fee {how} {b}.fee", lambda v: compare(how, first(v).fee, second(v).fee)),
            (f"{a}.amount {how} {b}.fee", lambda v: compare(how, first(v).amount, second(v).fee)),
            (f"{a}.kind {same} 'cash'", lambda v: compare(same, first(v).kind, "cash")),
            (f"{a}.kind {same} {b}.kind", lambda v: compare(same, first(v).kind, second(v).kind)),
            (f"{a}.kind IN ['wire', 'x']", lambda v: compare("=", first(v).kind, "wire")),
            (f"{a}.fee NOT IN [3, $one]", lambda v: compare("<>", first(v).fee, 1)),
            (f"{a}.amount IN [9, {b}.amount]", lambda v: first(v).amount in (9, second(v).amount)),
            (f"{a}.fee IS NOT NULL", lambda v: first(v).fee is not None),
            (f"{u}.name {how} {w}.name", lambda v: compare(how, v[u], v[w])),
            (f"{u}.name IN ['b', 'ac']", lambda v: v[u] in ("b", "ac")),
            (f"{u}.name STARTS WITH 'a'", lambda v: v[u].startswith("a")),
            (f"{u}.name ENDS WITH 'b'", lambda v: v[u].endswith("b")),
            (f"{u}.name CONTAINS 'c'", lambda v: "c" in v[u]),
            (f"{u} {same} {w}", lambda v: compare(same, v[u], v[w])),
            (f"{a} {same} {b}", lambda v: compare(same, first(v), second(v))),
        ]
        return self.random.choice(choices)

    def logic(self, scope, depth):
        parts = [self.condition(scope, max(depth + 1, 2 * (self.part == "logic"))) for _ in "ab"]
        if self.random.random() < 0.5:
            return negation(conjunction(parts))
        _, either = negation(conjunction(list(map(negation, parts))))
        return f"({parts[0][0]} OR {parts[1][0]})", either

    def subqueries(self, scope, depth):
        random, anchor = self.random, self.random.choice(scope[0])
        text, links, inner = self.shape([anchor], random.choice([1, 1, 2]), *scope)
        parts = [
            random.choice([self.amounts, self.fields])(inner, 2)
            for _ in range(random.randint(0, 1))
        ]
        if depth == 0 and random.random() < 0.25:
            parts.append(self.subqueries(inner, 1))
        unlimited = []
        for link in links:
            if not link.hops and random.random() < 0.5:
                parts.append(self.reach(link.name, scope))
            else:
                unlimited.append(link)
        where, holds = conjunction(parts)

        def found(v):
            for bound, _ in bindings(links, v["seen"], v):
                hops = [
                    t for e in unlimited for t in (bound[e.name] if e.hops else [bound[e.name]])
                ]
                if all(v["last"].timestamp - t.timestamp <= self.within for t in hops) and holds(
                    bound
                ):
                    yield bound

        body, (a, first) = f"MATCH {text} WHERE {where}", self.transfer((None, links))
        how, limit, key = (
            random.choice(list(COMPARISONS)),
            random.choice([0, 1, 1.5, 2]),
            inner[0][-1],
        )
        values = [
            (f"COUNT {{ {body} }}", lambda v: len(list(found(v)))),
            (
                f"COUNT {{ {body} RETURN DISTINCT {key} }}",
                lambda v: len({b[key] for b in found(v)}),
            ),
            (
                f"SUM {{ {body} RETURN {a}.fee }}",
                lambda v: sum(first(b).fee or 0 for b in found(v)),
            ),
        ]
        exists = f"EXISTS {{ {body} }}", lambda v: any(True for _ in found(v))
        written, value = random.choice(values)
        compared = f"{written} {how} {limit}", lambda v: compare(how, value(v), limit)
        return random.choice([exists, negation(exists), compared, compared, compared])

    def reach(self, name, scope):
        """A subquery's own condition on time, which may reach past `WITHIN`."""
        (b, outer), back = self.transfer(scope), self.random.choice([0, 2, 20])
        parts = [
            (
                f"{name}.timestamp >= {b}.timestamp - {back}s",
                lambda v: v[name].timestamp >= outer(v).timestamp - back,
            ),
            (f"{name}.timestamp < {b}.timestamp", lambda v: v[name].timestamp < outer(v).timestamp),
        ]
        return conjunction(parts[: self.random.randint(1, 2)])
