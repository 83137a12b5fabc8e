//! From a syntax tree to shapes: gives each name a slot, checks types, and writes out paths.

mod comparisons;
mod functions;
mod shapes;
mod values;

use super::error::{Result, Span, suggestion};
use super::limits;
use super::query::{Number, Shape, Subquery, Variable};
use super::slots::Slot;
use super::syntax::ast::{Definition, Expr, Name};
use values::Value;

pub struct Resolved {
    pub shapes: Vec<Shape>,
    pub within: Option<i64>,
    pub columns: Vec<Column>,
    pub inputs: Inputs,
}

/// A variable of the outermost `MATCH`, as a listing shows it.
#[derive(Debug, Clone)]
pub struct Column {
    pub name: String,
    pub holds_accounts: bool,
    /// For a path: the most values that it holds.
    pub longest: Option<usize>,
}

/// What a pattern reads beyond the shape of the graph, each with where it first does so.
#[derive(Debug, Clone, Default)]
pub struct Inputs {
    pub timestamps: Option<Span>,
    pub amounts: Option<Span>,
    pub labels: Option<Span>,
    pub fields: Vec<Field>,
}

/// A further field of transfers.
#[derive(Debug, Clone)]
pub struct Field {
    pub name: String,
    /// The graph must then give the [`text_code`](super::text_code) of each value.
    pub is_text: bool,
    pub span: Span,
}

pub fn resolve(definition: &Definition) -> Result<Resolved> {
    let parameters = &definition.parameters[..];
    for (place, (name, _)) in parameters.iter().enumerate() {
        if parameters[..place].iter().any(|(earlier, _)| earlier.text == name.text) {
            return Err(name.span.error(format!("${} has a value already", name.text)));
        }
    }
    // The first slot is that of the last transfer.
    let variables = vec![Variable { is_transfer: true, ..Variable::default() }];
    let mut resolver = Resolver { parameters, variables, ..Resolver::default() };
    let shapes = resolver.shapes(&definition.body, None)?;
    let within = definition.within.as_ref().map(|expr| resolver.within(expr)).transpose()?;
    Ok(Resolved { shapes, within, columns: resolver.columns, inputs: resolver.inputs })
}

#[derive(Default)]
struct Resolver<'a> {
    parameters: &'a [(Name, Expr)],
    /// In scope, by slot.
    variables: Vec<Variable>,
    /// In scope: an account, a transfer or a path for each.
    names: Vec<(String, Value)>,
    /// Of the shape being resolved.
    subqueries: Vec<Subquery>,
    columns: Vec<Column>,
    inputs: Inputs,
    shapes_made: usize,
    terms_made: usize,
}

impl Resolver<'_> {
    fn within(&mut self, expr: &Expr) -> Result<i64> {
        self.inputs.timestamps.get_or_insert(expr.span);
        match self.value(expr)? {
            Value::Duration(Number::Constant(micros))
                if (0.0..=limits::DURATION as f64).contains(&micros) =>
            {
                Ok(micros as i64)
            }
            _ => Err(expr.span.error("WITHIN takes a fixed length of time, such as 90m or 2d")),
        }
    }

    fn declare(&mut self, variable: Variable, span: Span) -> Result<Slot> {
        let slot = Slot::new(self.variables.len());
        self.variables.push(variable);
        let most = limits::VARIABLES;
        slot.ok_or_else(|| span.error(format!("a pattern may have {most} accounts and transfers")))
    }

    fn find(&self, name: &Name) -> Option<&Value> {
        self.names.iter().rfind(|(known, _)| *known == name.text).map(|(_, value)| value)
    }

    fn variable(&self, name: &Name) -> Result<Value> {
        self.find(name).cloned().ok_or_else(|| {
            let is_parameter = self.parameters.iter().any(|(known, _)| known.text == name.text);
            let hint = match is_parameter {
                true => format!("; did you mean `${}`?", name.text),
                false => suggestion(&name.text, self.names.iter().map(|(known, _)| &**known)),
            };
            name.span.error(format!("there is no variable `{}` here{hint}", name.text))
        })
    }

    fn parameter(&mut self, name: &str, span: Span) -> Result<Value> {
        let parameters = self.parameters;
        if let Some((_, default)) = parameters.iter().find(|(known, _)| known.text == name) {
            return self.value(default);
        }
        let hint = match suggestion(name, parameters.iter().map(|(known, _)| &*known.text)) {
            close if close.ends_with('?') => close,
            _ => format!(": write LET ${name} = ... before MATCH"),
        };
        Err(span.error(format!("${name} has no value{hint}")))
    }

    /// Resolves something while `name` stands for one hop of a path.
    fn with_hop<T>(&mut self, name: &Name, hop: Slot, resolve: impl FnOnce(&mut Self) -> T) -> T {
        self.names.push((name.text.clone(), Value::Transfer(hop)));
        let resolved = resolve(self);
        self.names.pop();
        resolved
    }

    fn field(&mut self, transfer: Slot, name: &Name, is_text: bool) -> Number {
        let fields = &mut self.inputs.fields;
        let known = fields.iter().position(|f| f.name == name.text && f.is_text == is_text);
        let place = known.unwrap_or_else(|| {
            fields.push(Field { name: name.text.clone(), is_text, span: name.span });
            fields.len() - 1
        });
        Number::Field(transfer, place)
    }
}
