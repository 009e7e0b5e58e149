//! Walks the syntax tree of one activation.
//!
//! A suspended activation is resumed by running it again from its start, with the choices that it made and
//! without the sends that it has done. So no continuation needs to be represented.

use retwin_ast::{BinaryOp, Expr, Literal, Procedure, ProcedureKind, Spanned, Step, Stmt, UnaryOp};

use crate::semantics::Message;
use crate::value::Value;
use crate::world::{Bindings, World};

const MOST_STEPS: usize = 20_000;
const DEEPEST_CALL: usize = 30;

/// Why execution leaves the statement that it is in.
pub(crate) enum Exit {
    Break,
    Continue,
    Return(Option<Value>),
    Delay(i32),
    /// It needs one more choice, among this many options.
    Choose(usize),
    Fail,
    TooLong,
}

type Outcome<T> = Result<T, Exit>;

pub(crate) struct Run<'w, 't> {
    world: &'w World<'t>,
    rebec: Option<usize>,
    /// With its times relative to the start of the activation.
    message: Option<&'w Message<'t>>,
    choices: &'w [usize],
    /// The delays that are over.
    delays_left: usize,
    start: i32,
    elapsed: i32,
    steps: usize,
    depth: usize,
    locals: Bindings<'t>,
    pub(crate) variables: Vec<Value>,
    pub(crate) sent: Vec<(usize, Message<'t>)>,
}

impl<'w, 't> Run<'w, 't> {
    pub(crate) fn outside(world: &'w World<'t>) -> Self {
        let (locals, variables, sent) = Default::default();
        Self {
            world,
            rebec: None,
            message: None,
            choices: &[],
            delays_left: 0,
            start: 0,
            elapsed: 0,
            steps: 0,
            depth: 0,
            locals,
            variables,
            sent,
        }
    }

    pub(crate) fn new(
        world: &'w World<'t>,
        rebec: usize,
        variables: Vec<Value>,
        start: i32,
        choices: &'w [usize],
        delays: usize,
    ) -> Self {
        Self { rebec: Some(rebec), variables, start, choices, delays_left: delays, ..Self::outside(world) }
    }

    /// Serves `message`, or without one runs the constructor.
    pub(crate) fn activate(&mut self, message: Option<&'w Message<'t>>) -> Outcome<()> {
        let rebec = self.rebec.expect("an activation has a rebec");
        self.message = message;
        if let Some(message) = message {
            let server = self.world.procedure(rebec, message.server, &message.arguments).expect("a server");
            return self.invoke(server, message.arguments.clone()).map(drop);
        }
        let line = self.world.rebecs[rebec].line;
        let is_old_style = self.world.rebecs[rebec].is_old_style;
        let outer = self.rebec.take();
        let arguments = self.evaluate_all(&line.arguments)?;
        self.rebec = outer;
        match self.world.procedure(
            rebec,
            if is_old_style { "initial" } else { line.class.as_str() },
            &arguments,
        ) {
            Some(_) if is_old_style => self.send(Value::Rebec(Some(rebec)), "initial", arguments, 0, None),
            Some(constructor) => self.invoke(constructor, arguments).map(drop),
            None => Ok(()),
        }
    }

    fn invoke(&mut self, procedure: &'t Procedure, arguments: Vec<Value>) -> Outcome<Value> {
        self.depth += 1;
        if self.depth > DEEPEST_CALL {
            return Err(Exit::TooLong);
        }
        let bound = procedure
            .parameters
            .iter()
            .zip(arguments)
            .map(|(p, value)| (p.name.as_str(), value.converted(&Value::default_of(&p.ty))));
        let outer = std::mem::replace(&mut self.locals, bound.collect());
        let result = match self.block(procedure.body.as_ref().expect("a body")) {
            Ok(()) => None,
            Err(Exit::Return(value)) => value,
            Err(other) => return Err(other),
        };
        (self.locals, self.depth) = (outer, self.depth - 1);
        let default = if let ProcedureKind::Method(ty) = &procedure.kind {
            Value::default_of(ty)
        } else {
            Value::Int(0)
        };
        Ok(result.map_or(default.clone(), |value| value.converted(&default)))
    }

    fn scoped(&mut self, run: impl FnOnce(&mut Self) -> Outcome<()>) -> Outcome<()> {
        let outer = self.locals.len();
        let result = run(self);
        self.locals.truncate(outer);
        result
    }

    fn block(&mut self, body: &'t [Spanned<Stmt>]) -> Outcome<()> {
        self.scoped(|this| body.iter().try_for_each(|stmt| this.statement(stmt)))
    }

    fn statement(&mut self, stmt: &'t Stmt) -> Outcome<()> {
        self.steps += 1;
        match stmt {
            _ if self.steps > MOST_STEPS => Err(Exit::TooLong),
            Stmt::Empty => Ok(()),
            Stmt::Block(body) => self.block(body),
            Stmt::Annotated(annotations, inner) => {
                if self.world.is_enabled(annotations) {
                    self.statement(inner)
                } else {
                    Ok(())
                }
            }
            Stmt::Variables(variables) => {
                for declarator in &variables.declarators {
                    let default = Value::default_of(&variables.ty);
                    let value = declarator.value.as_ref().map(|value| self.evaluate(value)).transpose()?;
                    self.locals.push((
                        declarator.name.as_str(),
                        value.map_or(default.clone(), |value| value.converted(&default)),
                    ));
                    Ok(())?;
                }
                Ok(())
            }
            Stmt::Expr { expr, after, deadline } => match &expr.node {
                Expr::Call { receiver, name, arguments } => self
                    .call(
                        receiver.as_deref(),
                        name.as_str(),
                        arguments,
                        [after.as_deref(), deadline.as_deref()],
                    )
                    .map(drop),
                other => self.evaluate(other).map(drop),
            },
            Stmt::If { condition, then, otherwise } => {
                let branch =
                    if self.evaluate(condition)?.is_true() { Some(then) } else { otherwise.as_ref() };
                branch.map_or(Ok(()), |branch| self.block(std::slice::from_ref(branch)))
            }
            Stmt::While { condition, body } => self.repeat(Some(condition), &[], body),
            Stmt::For { start, condition, step, body } => self.scoped(|this| {
                for stmt in start {
                    this.statement(stmt)?;
                }
                this.repeat(condition.as_deref(), step, body)
            }),
            Stmt::Switch { value, cases } => self.scoped(|this| {
                let value = this.evaluate(value)?.int();
                let mut has_matched = false;
                for case in cases.iter().filter(|case| this.world.is_enabled(&case.annotations)) {
                    has_matched |= case.label.as_ref().is_none_or(|label| {
                        this.world.constant(label).is_ok_and(|label| label.int() == value)
                    });
                    for stmt in &case.body {
                        match (has_matched.then(|| this.statement(stmt)), &stmt.node) {
                            (Some(Err(Exit::Break)), _) => return Ok(()),
                            (Some(result), _) => result?,
                            (None, Stmt::Variables(v)) => this.locals.extend(
                                v.declarators.iter().map(|d| (d.name.as_str(), Value::default_of(&v.ty))),
                            ),
                            (None, _) => {}
                        }
                    }
                }
                Ok(())
            }),
            Stmt::Break => Err(Exit::Break),
            Stmt::Continue => Err(Exit::Continue),
            Stmt::Return(value) => {
                Err(Exit::Return(value.as_ref().map(|value| self.evaluate(value)).transpose()?))
            }
            _ => panic!("unknown statement {stmt}"),
        }
    }

    fn repeat(
        &mut self,
        condition: Option<&'t Spanned<Expr>>,
        step: &'t [Spanned<Expr>],
        body: &'t Spanned<Stmt>,
    ) -> Outcome<()> {
        while condition.map_or(Ok(Value::Bool(true)), |condition| self.evaluate(condition))?.is_true() {
            match self.block(std::slice::from_ref(body)) {
                Err(Exit::Break) => break,
                Ok(()) | Err(Exit::Continue) => _ = self.evaluate_all(step)?,
                Err(other) => return Err(other),
            }
        }
        Ok(())
    }

    fn evaluate_all(&mut self, all: &'t [Spanned<Expr>]) -> Outcome<Vec<Value>> {
        all.iter().map(|expr| self.evaluate(expr)).collect()
    }

    pub(crate) fn evaluate(&mut self, expr: &'t Expr) -> Outcome<Value> {
        Ok(match expr {
            Expr::Literal(Literal::Int(value)) => Value::Int(*value),
            Expr::Literal(Literal::Float(value)) => Value::Float(value.to_bits()),
            Expr::Literal(Literal::Double(value)) => Value::double(*value),
            Expr::Literal(Literal::Boolean(value)) => Value::Bool(*value),
            Expr::Literal(Literal::Char(value)) => Value::Char(*value),
            Expr::Literal(Literal::String(value)) => Value::Text(value.clone()),
            Expr::Literal(Literal::Null) => Value::Rebec(None),
            Expr::SelfRef => Value::Rebec(self.rebec),
            Expr::Name(name) => self
                .variable(name.as_str())
                .map(|value| value.clone())
                .unwrap_or_else(|| self.fixed(name.as_str())),
            Expr::Field(_, name) => self
                .field(name.as_str())
                .map(|value| value.clone())
                .unwrap_or_else(|| self.fixed(name.as_str())),
            Expr::Index(array, index) => {
                // An element of a variable is read after its index is computed.
                let early =
                    (!matches!(array.node, Expr::Name(_))).then(|| self.evaluate(array)).transpose()?;
                let index = self.evaluate(index)?.int();
                element(&mut early.map_or_else(|| self.evaluate(array), Ok)?, &[index])?.clone()
            }
            Expr::Array(items) => Value::Array(self.evaluate_all(items)?),
            Expr::Choice(options) => {
                let choice = *self.choices.split_off_first().ok_or(Exit::Choose(options.len()))?;
                self.evaluate(&options[choice])?
            }
            Expr::Call { receiver, name, arguments } => {
                self.call(receiver.as_deref(), name.as_str(), arguments, [None; 2])?
            }
            Expr::Cast(ty, operand) => self.evaluate(operand)?.converted(&Value::default_named(ty.as_str())),
            Expr::Unary(op, operand) => match (op, self.evaluate(operand)?) {
                (UnaryOp::Not, value) => Value::Bool(!value.is_true()),
                (UnaryOp::Minus, value) => {
                    value.apply(BinaryOp::Multiply, &Value::Int(-1)).ok_or(Exit::Fail)?
                }
                (UnaryOp::Complement, value) => Value::Int(!value.int()),
                (_, value) => value,
            },
            Expr::Binary(BinaryOp::And, a, b) => {
                Value::Bool(self.evaluate(a)?.is_true() && self.evaluate(b)?.is_true())
            }
            Expr::Binary(BinaryOp::Or, a, b) => {
                Value::Bool(self.evaluate(a)?.is_true() || self.evaluate(b)?.is_true())
            }
            Expr::Binary(op, a, b) => self.evaluate(a)?.apply(*op, &self.evaluate(b)?).ok_or(Exit::Fail)?,
            Expr::InstanceOf(rebec, class) => Value::Bool(match self.evaluate(rebec)? {
                Value::Rebec(Some(rebec)) => self.world.rebecs[rebec].types.contains(&class.as_str()),
                _ => false,
            }),
            Expr::Conditional(test, yes, no) => {
                let branch = if self.evaluate(test)?.is_true() { yes } else { no };
                self.evaluate(branch)?
            }
            Expr::Assign(op, target, value) => {
                let update = |this: &mut Self, old: &Value| match op {
                    Some(op) => old.apply(*op, &this.evaluate(value)?).ok_or(Exit::Fail),
                    None => this.evaluate(value),
                };
                self.update(target, update)?.1
            }
            Expr::Step(step, target) => {
                let by =
                    Value::Int(if matches!(step, Step::PreIncrement | Step::PostIncrement) { 1 } else { -1 });
                let (old, new) =
                    self.update(target, |_, old| old.apply(BinaryOp::Add, &by).ok_or(Exit::Fail))?;
                if matches!(step, Step::PreIncrement | Step::PreDecrement) { new } else { old }
            }
            _ => panic!("the oracle cannot evaluate {expr}"),
        })
    }

    fn variable(&mut self, name: &str) -> Option<&mut Value> {
        match self.locals.iter().rposition(|(other, _)| *other == name) {
            Some(at) => Some(&mut self.locals[at].1),
            None => self.field(name),
        }
    }

    /// The variable that a name or `self.name` stands for.
    fn place(&mut self, target: &Expr) -> &mut Value {
        let found = match target {
            Expr::Name(name) => self.variable(name.as_str()),
            Expr::Field(_, name) => self.field(name.as_str()),
            _ => None,
        };
        found.unwrap_or_else(|| panic!("{target} is no variable"))
    }

    fn field(&mut self, name: &str) -> Option<&mut Value> {
        let at = self.world.rebecs[self.rebec?].variables.iter().rposition(|(other, _)| *other == name)?;
        Some(&mut self.variables[at])
    }

    /// A name that cannot be assigned to.
    fn fixed(&self, name: &str) -> Value {
        let known = self.rebec.into_iter().flat_map(|rebec| &self.world.rebecs[rebec].known);
        let bound = self
            .world
            .constants
            .iter()
            .chain(known)
            .rfind(|(other, _)| *other == name)
            .map(|(_, value)| value.clone());
        let rebec = self.world.names.iter().position(|other| *other == name && self.rebec.is_none());
        let arrival = self.message.map(|message| message.arrival);
        bound.or(rebec.map(|rebec| Value::Rebec(Some(rebec)))).unwrap_or_else(|| match name {
            "sender" => Value::Rebec(self.message.map(|message| message.sender)),
            "now" => Value::Int(self.start + self.elapsed),
            "currentMessageArrival" => Value::Int(arrival.map_or(0, |arrival| self.start + arrival)),
            "currentMessageWaitingTime" => Value::Int(arrival.map_or(0, |arrival| self.elapsed - arrival)),
            "currentMessageDeadline" => Value::Int(
                self.message.and_then(|m| m.deadline).map_or(i32::MAX, |deadline| self.start + deadline),
            ),
            // Only the condition of a feature annotation may use a name that is not declared.
            _ => Value::Bool(false),
        })
    }

    /// Stores what `compute` makes of the old value, and returns the old and the new.
    fn update(
        &mut self,
        mut target: &'t Expr,
        compute: impl FnOnce(&mut Self, &Value) -> Outcome<Value>,
    ) -> Outcome<(Value, Value)> {
        let mut path = Vec::new();
        while let Expr::Index(array, index) = target {
            path.insert(0, index);
            target = array;
        }
        let indices: Vec<i32> =
            path.into_iter().map(|index| Ok(self.evaluate(index)?.int())).collect::<Outcome<_>>()?;

        let old = element(self.place(target), &indices)?.clone();
        let new = compute(self, &old)?.converted(&old);
        *element(self.place(target), &indices)? = new.clone();
        Ok((old, new))
    }

    fn call(
        &mut self,
        receiver: Option<&'t Spanned<Expr>>,
        name: &'t str,
        arguments: &'t [Spanned<Expr>],
        timing: [Option<&'t Spanned<Expr>>; 2],
    ) -> Outcome<Value> {
        if let ("startTimer" | "stopTimer", [timer]) = (name, arguments) {
            return self
                .update(timer, |_, _| Ok(Value::Timer(if name == "startTimer" { 0 } else { -1 })))
                .map(|(_, new)| new);
        }
        let mut target = receiver.map_or(Ok(Value::Rebec(self.rebec)), |receiver| self.evaluate(receiver))?;
        let values = self.evaluate_all(if name == "assertion" { &arguments[..1] } else { arguments })?;
        let own = self.rebec.and_then(|rebec| self.world.procedure(rebec, name, &values));
        match (name, &values[..], own, &mut target) {
            (_, _, Some(method), _) if method.kind != ProcedureKind::Server => {
                return self.invoke(method, values);
            }
            ("get", [index], _, Value::Array(_)) => {
                return element(&mut target, &[index.int()]).map(|rebec| rebec.clone());
            }
            ("size", [], _, Value::Array(all)) => return Ok(Value::Int(all.len() as i32)),
            ("getAllActors", [], ..) => {
                return Ok(Value::Array(
                    (0..self.world.names.len()).map(|i| Value::Rebec(Some(i))).collect(),
                ));
            }
            ("getTimerValue", [timer], ..) => return Ok(Value::Int(timer.int())),
            ("sqrt", [x], ..) => return Ok(Value::double(x.real().sqrt())),
            ("pow", [x, y], ..) => return Ok(Value::double(x.real().powf(y.real()))),
            ("assertion", [holds], ..) => holds.is_true().then_some(()).ok_or(Exit::Fail)?,
            ("delay", [time], ..) => self.delay(time.int())?,
            _ => {
                let after =
                    timing[0].map(|time| self.evaluate(time)).transpose()?.map_or(0, |time| time.int());
                let deadline = timing[1].map(|time| self.evaluate(time)).transpose()?.map(|time| time.int());
                self.send(target, name, values, after, deadline)?;
            }
        }
        Ok(Value::Int(0))
    }

    fn delay(&mut self, time: i32) -> Outcome<()> {
        self.delays_left =
            self.delays_left.checked_sub(1).ok_or(if time < 0 { Exit::Fail } else { Exit::Delay(time) })?;
        self.elapsed += time;
        for value in &mut self.variables {
            value.elapse(time);
        }
        self.sent.clear();
        Ok(())
    }

    fn send(
        &mut self,
        target: Value,
        server: &'t str,
        arguments: Vec<Value>,
        arrival: i32,
        deadline: Option<i32>,
    ) -> Outcome<()> {
        let (Value::Rebec(Some(receiver)), Some(sender), 0..) = (target, self.rebec, arrival) else {
            return Err(Exit::Fail);
        };
        let parameters = &self.world.procedure(receiver, server, &arguments).ok_or(Exit::Fail)?.parameters;
        let arguments = arguments
            .into_iter()
            .zip(parameters.iter())
            .map(|(value, p)| value.converted(&Value::default_of(&p.ty)))
            .collect();
        self.sent.push((receiver, Message { arrival, server, arguments, sender, deadline }));
        Ok(())
    }
}

fn element<'v>(value: &'v mut Value, indices: &[i32]) -> Outcome<&'v mut Value> {
    indices.iter().try_fold(value, |value, &index| match value {
        Value::Array(items) => items.get_mut(index as usize).ok_or(Exit::Fail),
        _ => panic!("{value:?} is no array"),
    })
}
