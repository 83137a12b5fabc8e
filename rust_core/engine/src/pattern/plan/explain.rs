//! A plan in words, for `--explain`.

use super::{Direction, Plan, Scan, Search, Then};
use crate::pattern::Field;
use crate::pattern::query::{Condition, Edge, Number, Test, Text};
use crate::pattern::slots::Slot;
use crate::pattern::syntax::format_duration;

impl Plan {
    pub fn explain(&self, fields: &[Field]) -> String {
        let mut lines = vec![match self.reach {
            _ if self.searches.is_empty() => {
                "never matches: its conditions on time contradict each other".into()
            }
            Some(reach) => {
                format!("reads back {} from a match's last transfer", format_duration(reach))
            }
            None => "has no WITHIN, so it reads back without limit".into(),
        }];
        for (place, search) in self.searches.iter().enumerate() {
            let words = Words { search, fields };
            lines.push(format!("shape {}", words.shape()));
            for role in self.roles.iter().filter(|role| role.search == place) {
                let late = if role.lateness > 0 { ", only if it is late" } else { "" };
                let name = words.name(role.edge.transfer);
                lines.push(format!("  start from the new transfer as {name}{late}"));
                lines.extend(indented(indented(words.then(&role.then))));
            }
            lines.extend(indented(words.steps()));
        }
        lines.join("\n")
    }
}

fn indented(lines: Vec<String>) -> Vec<String> {
    lines.into_iter().map(|line| format!("  {line}")).collect()
}

fn joined(parts: impl Iterator<Item = String>, separator: &str) -> String {
    Vec::from_iter(parts).join(separator)
}

struct Words<'a> {
    search: &'a Search,
    fields: &'a [Field],
}

impl Words<'_> {
    fn name(&self, slot: Slot) -> String {
        let variable = &self.search.shape.variables[slot.index()];
        match (&variable.name, variable.hop) {
            _ if slot == Slot::LAST => "the last transfer".into(),
            (None, _) => format!("_{}", slot.index()),
            (Some(name), None) => name.escape_debug().to_string(),
            (Some(name), Some(hop)) => format!("{}[{hop}]", name.escape_debug()),
        }
    }

    fn shape(&self) -> String {
        let edge = |edge: &Edge| {
            let [source, transfer, target] =
                [edge.source, edge.transfer, edge.target].map(|s| self.name(s));
            format!("({source})-[{transfer}]-{}({target})", if edge.directed { ">" } else { "" })
        };
        joined(self.search.shape.edges.iter().map(edge), ", ")
    }

    fn steps(&self) -> Vec<String> {
        let mut lines = Vec::new();
        for (number, step) in (1..).zip(&self.search.steps) {
            lines.push(match step.alternative {
                None => format!("step {number}"),
                Some(_) if step.intersects => {
                    format!("step {number}: intersect, by the cheaper of")
                }
                Some(_) => format!("step {number}: the cheaper of"),
            });
            for scan in [&step.scan].into_iter().chain(&step.alternative) {
                lines.extend(indented(self.scan(scan)));
            }
        }
        for (number, subplan) in (1..).zip(&self.search.subqueries) {
            for (search, then) in &subplan.searches {
                let words = Words { search, ..*self };
                let returned =
                    search.shape.returned.iter().map(|it| format!(" of {}", words.number(it)));
                let (aggregate, returned) = (subplan.aggregate, joined(returned, ""));
                lines.push(format!(
                    "subquery {number}: {aggregate:?}{returned} over {}",
                    words.shape()
                ));
                lines.extend(indented([words.then(then), words.steps()].concat()));
            }
        }
        lines
    }

    fn scan(&self, scan: &Scan) -> Vec<String> {
        let (near, far) = match scan.direction {
            Some(Direction::Out) => ("out of", "to"),
            Some(Direction::In) => ("into", "from"),
            None => ("either way at", "with"),
        };
        let [transfer, account, other] =
            [scan.transfer, scan.account, scan.other].map(|s| self.name(s));
        let new = if scan.closes { "" } else { "a new " };
        let mut details = Vec::new();
        for (limits, word, sign) in [(&scan.earliest, "from", 1), (&scan.latest, "until", -1)] {
            details.extend(limits.iter().map(|&(slot, offset)| match (self.name(slot), offset) {
                (name, 0) => format!("time {word} {name}"),
                (name, _) if offset == sign => {
                    format!("time {} {name}", if sign > 0 { "after" } else { "before" })
                }
                (name, ..0) => format!("time {word} {name} - {}", format_duration(-offset)),
                (name, _) => format!("time {word} {name} + {}", format_duration(offset)),
            }));
        }
        details.extend(scan.amounts.iter().map(|bound| {
            let divided =
                if bound.is_exact() { String::new() } else { format!(" / {}", bound.factor) };
            format!("amount {} {}{divided}", bound.comparison.symbol(), self.number(&bound.value))
        }));
        details.extend(self.then(&scan.then));
        [vec![format!("scan {transfer} {near} {account}, {far} {new}{other}")], indented(details)]
            .concat()
    }

    fn then(&self, then: &Then) -> Vec<String> {
        let conditions = then.checks.iter().map(|&check| &self.search.shape.conditions[check]);
        let last = then.step.map_or("count".into(), |step| format!("go to step {}", step + 1));
        conditions.map(|it| format!("check {}", self.condition(it))).chain([last]).collect()
    }

    fn condition(&self, condition: &Condition) -> String {
        let not = |wanted: &bool| if *wanted { "" } else { "NOT " };
        let group = |parts: &[Condition], word, empty: &str| match parts {
            [] => empty.into(),
            [only] => self.condition(only),
            _ => format!("({})", joined(parts.iter().map(|part| self.condition(part)), word)),
        };
        match condition {
            Condition::All(parts) => group(parts, " AND ", "true"),
            Condition::Any(parts) => group(parts, " OR ", "false"),
            Condition::Compare(left, how, right) => {
                format!("{} {} {}", self.number(left), how.symbol(), self.number(right))
            }
            Condition::Among(number, list, wanted) => {
                format!("{} {}IN a list of {}", self.number(number), not(wanted), list.len())
            }
            Condition::Is(test, wanted) => format!("{}{}", not(wanted), self.test(test)),
        }
    }

    fn test(&self, test: &Test) -> String {
        match test {
            Test::Missing(number) => format!("{} IS NULL", self.number(number)),
            Test::Text(left, how, right) => {
                format!("{} {} {}", self.text(left), how.symbol(), self.text(right))
            }
            Test::TextAmong(text, list) => {
                format!("{} IN a list of {}", self.text(text), list.len())
            }
            Test::AtLeast(call, least) => format!("subquery {} reaches {least}", call.subquery + 1),
        }
    }

    fn number(&self, number: &Number) -> String {
        let operand = |operand: &Number| match operand {
            Number::Arithmetic(..) => format!("({})", self.number(operand)),
            _ => self.number(operand),
        };
        match number {
            Number::Constant(constant) => constant.to_string(),
            Number::Amount(slot) => format!("{}.amount", self.name(*slot)),
            Number::Timestamp(slot) => format!("{}.timestamp", self.name(*slot)),
            Number::Field(slot, field) => {
                format!("{}.{}", self.name(*slot), self.fields[*field].name.escape_debug())
            }
            Number::Identity(slot) => self.name(*slot),
            Number::Code(text) => self.text(text),
            Number::Absolute(inner) => format!("abs({})", self.number(inner)),
            Number::Arithmetic(left, operator, right) => {
                format!("{} {} {}", operand(left), operator.symbol(), operand(right))
            }
            Number::Aggregate(call) => format!("subquery {}", call.subquery + 1),
        }
    }

    fn text(&self, text: &Text) -> String {
        match text {
            Text::Literal(literal) => format!("{literal:?}"),
            Text::Name(slot) => format!("{}.name", self.name(*slot)),
            Text::Label(slot) => format!("{}.label", self.name(*slot)),
        }
    }
}
