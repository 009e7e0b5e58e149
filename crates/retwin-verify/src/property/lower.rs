//! Gives the expressions of a property file their types, by the checker of models.
//!
//! The model is read again with one more class. That has a state variable for each `rebec.variable`, and a method
//! with one assignment for each entry, in which the definitions are spelt out.

use std::collections::{HashMap, HashSet};

use indexmap::IndexMap;
use retwin_ast::{Expr, Global, Literal, Spanned};
use retwin_model::ir::{Program, RebecId, Scalar, StmtKind, Type, Var};
use retwin_model::{Construct, Limit, Model, NameKind, Problem, Severity};
use retwin_parser::property::{Block, Entry};
use retwin_text::{Span, closest, recurse};

use super::evaluate::{Condition, Input, Place};

pub(super) type Located<T> = Result<T, (Problem, Span)>;

/// No model has a name that starts like this.
const PREFIX: &str = "$property$";
pub(super) const FUNCTIONS: [&str; 3] = ["sqrt", "pow", "getTimerValue"];
/// The most bytes of all entries with their definitions spelt out.
const LONGEST_EXPANSION: usize = 1 << 20;

struct Writer<'m> {
    program: &'m Program,
    constants: HashSet<String>,
    rebecs: HashMap<&'m str, RebecId>,
    definitions: HashMap<&'m str, String>,
    /// By what the file calls them, each with its type.
    inputs: IndexMap<String, (Place, Type)>,
    written: usize,
}

fn unknown<T>(name: &str, span: Span, known: impl Iterator<Item = String>) -> Located<T> {
    Err((Problem::unknown(NameKind::Variable, name, closest(name, known)), span))
}

impl Writer<'_> {
    fn input(&mut self, name: String, place: Place, ty: Type) -> String {
        format!("{PREFIX}{}", self.inputs.insert_full(name, (place, ty)).0)
    }

    fn rebec_names(&self) -> impl Iterator<Item = String> {
        self.program.rebecs.iter().map(|rebec| rebec.name.to_string())
    }

    fn name(&mut self, name: &str, span: Span) -> Located<String> {
        if let Some(text) = self.definitions.get(name) {
            self.written += text.len();
            return if self.written > LONGEST_EXPANSION {
                Err((Problem::TooLarge(Limit::ExpandedSize), span))
            } else {
                Ok(text.clone())
            };
        }
        if let Some(&id) = self.rebecs.get(name) {
            let rebec = self.program.rebec(id);
            return Ok(self.input(
                name.to_owned(),
                Place::Rebec(id),
                Scalar::Rebec(Some(rebec.class)).into(),
            ));
        }
        if self.constants.contains(name) {
            return Ok(name.to_owned());
        }
        let mut known: Vec<String> = self
            .definitions
            .keys()
            .map(|&own| own.to_owned())
            .chain(self.constants.iter().cloned())
            .collect();
        known.sort();
        unknown(name, span, known.into_iter())
    }

    fn variable(&mut self, owner: &Spanned<Expr>, name: &str, span: Span) -> Located<String> {
        let Expr::Name(rebec) = &owner.node else {
            return Err((Problem::Misplaced(Construct::ForeignMember), span));
        };
        let Some(&id) = self.rebecs.get(rebec.as_str()) else {
            return unknown(rebec.as_str(), owner.span, self.rebec_names());
        };
        let qualified = format!("{rebec}.{name}");
        if let Some(number) = self.inputs.get_index_of(&qualified) {
            return Ok(format!("{PREFIX}{number}"));
        }
        let fields = &self.program.class_of(id).fields;
        match fields.iter().rfind(|field| field.name.as_str() == name) {
            Some(field) => {
                Ok(self.input(qualified, Place::Variable(id, field.offset as usize), field.ty.clone()))
            }
            None => unknown(name, span, fields.iter().map(|field| field.name.to_string())),
        }
    }

    fn text(&mut self, expr: &Spanned<Expr>) -> Located<String> {
        recurse(|| {
            Ok(match &expr.node {
                Expr::Literal(literal) if !matches!(literal, Literal::String(_)) => expr.to_string(),
                Expr::Name(name) => self.name(name.as_str(), expr.span)?,
                Expr::Field(owner, name) => self.variable(owner, name.as_str(), name.span)?,
                Expr::Index(array, index) => format!("{}[{}]", self.text(array)?, self.text(index)?),
                Expr::Cast(ty, operand) => format!("(({}) {})", ty.node, self.text(operand)?),
                Expr::Unary(op, operand) => format!("({}{})", op.symbol(), self.text(operand)?),
                Expr::Binary(op, left, right) => {
                    format!("({} {} {})", self.text(left)?, op.symbol(), self.text(right)?)
                }
                Expr::Assign(_, premise, conclusion) => {
                    format!("(!{} || {})", self.text(premise)?, self.text(conclusion)?)
                }
                Expr::Conditional(test, yes, no) => {
                    format!("({} ? {} : {})", self.text(test)?, self.text(yes)?, self.text(no)?)
                }
                Expr::InstanceOf(rebec, class) => {
                    format!("({} instanceof {})", self.text(rebec)?, class.node)
                }
                Expr::Call { receiver: None, name, arguments } if FUNCTIONS.contains(&name.as_str()) => {
                    let arguments: Vec<String> =
                        arguments.iter().map(|argument| self.text(argument)).collect::<Located<_>>()?;
                    format!("{}({})", name.node, arguments.join(", "))
                }
                _ => return Err((Problem::Misplaced(Construct::Other), expr.span)),
            })
        })
    }
}

fn constants(model: &Model) -> HashSet<String> {
    let Ok(tree) = retwin_parser::parse(model.source().text()) else { return HashSet::new() };
    let lines = tree
        .globals
        .iter()
        .filter_map(|global| if let Global::Env(line) = &global.node { Some(line) } else { None });
    lines.flat_map(|line| &line.declarators).map(|declarator| declarator.name.to_string()).collect()
}

/// An expression, and the type that it must have.
#[derive(Clone, Copy)]
pub(super) enum Part<'e> {
    Boolean(&'e Spanned<Expr>),
    Integer(&'e Spanned<Expr>),
}

/// One condition for each part, in order. Each may use all the definitions among `entries`.
pub(super) fn conditions(entries: &[Entry], parts: &[Part<'_>], model: &Model) -> Located<Vec<Condition>> {
    let program = model.declared();
    let mut writer = Writer {
        program,
        constants: constants(model),
        rebecs: program.rebecs().map(|(id, rebec)| (rebec.name.as_str(), id)).collect(),
        definitions: HashMap::new(),
        inputs: IndexMap::new(),
        written: 0,
    };
    let mut statements = Vec::new();
    for entry in entries.iter().filter(|entry| entry.block == Block::Define) {
        let text = writer.text(&entry.value)?;
        // A definition may have any type that can be compared.
        statements.push((format!("{PREFIX}holds = {text} == {text};"), entry.value.span));
        if writer.definitions.insert(entry.name.as_str(), text).is_some() {
            return Err((Problem::Duplicate(entry.name.to_string()), entry.name.span));
        }
    }
    let definitions = statements.len();
    for part in parts {
        let (target, expr) = match part {
            Part::Boolean(expr) => ("holds", expr),
            Part::Integer(expr) => ("number", expr),
        };
        statements.push((format!("{PREFIX}{target} = {};", writer.text(expr)?), expr.span));
    }
    let fields: String = writer
        .inputs
        .values()
        .enumerate()
        .map(|(i, (_, ty))| format!("{} {PREFIX}{i}; ", program.type_name(ty)))
        .collect();
    let (before, after) = model.source().text().split_at(program.main.start());
    let mut text = format!(
        "{before}reactiveclass {PREFIX}(1) {{ statevars {{ {fields} boolean {PREFIX}holds; int {PREFIX}number; }}"
    );
    let mut starts = Vec::new();
    for (number, (statement, _)) in statements.iter().enumerate() {
        starts.push(text.len());
        text += &format!("void {PREFIX}m{number}() {{ {statement} }}");
    }
    let blame = |offset: usize| {
        statements
            .get(starts.partition_point(|&start| start <= offset).saturating_sub(1))
            .map_or(Span::default(), |(_, span)| *span)
    };
    let extended = model.reader().parse(&format!("{text} }} {after}")).map_err(|error| {
        let first = error
            .diagnostics()
            .iter()
            .find(|found| found.severity() == Severity::Error)
            .expect("a model that is refused has an error");
        (first.problem().clone(), blame(first.span().start()))
    })?;
    let classes = &extended.program().classes;
    let class = classes.iter().find(|class| class.name.as_str() == PREFIX).expect("the class was added");
    let inputs: Vec<Input> =
        writer.inputs.into_iter().map(|(name, (place, ty))| Input { name, place, ty }).collect();
    let mut conditions = Vec::new();
    for ((_, span), method) in statements.iter().zip(&class.procedures).skip(definitions) {
        let condition = match &method.body[..] {
            [only] => match &only.kind {
                StmtKind::Assign { target: Var::Field(_), value, .. } => {
                    Condition::new(value, &inputs, extended.program())
                }
                _ => None,
            },
            _ => None,
        };
        conditions.push(condition.ok_or((Problem::Misplaced(Construct::Other), *span))?);
    }
    Ok(conditions)
}
