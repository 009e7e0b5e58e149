//! Runs code on terms. Branches are run apart and merged, so each variable ends with one gated value.

mod expression;
mod footprint;
mod summary;

use retwin_model::ir::{
    Argument, Block, Call, Case, Class, Procedure, Scalar, Send, Stmt, StmtKind, Subscript, Var,
};
use retwin_text::recurse;
use rustc_hash::FxHashMap;

use crate::outcome::{Event, EventKind, Outcome};
use crate::pairing::{Delivery, Pairing, RebecPair};
use crate::side::Side;
use crate::solve::Sweeper;
use crate::term::{Callee, Function, ONE, Term, Terms, ZERO};
pub(crate) use footprint::Footprint;

/// Copying so many variables costs one unit.
const VARIABLES_PER_UNIT: usize = 32;

/// How much is spelt out that could be one function.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Unfolding {
    /// Only the methods that have no counterpart which does the same.
    Least,
    /// Short constant loops and small methods too.
    Small,
    /// Short constant loops and all methods.
    Most,
}

impl Unfolding {
    /// In statements.
    fn largest_inlined(self) -> usize {
        match self {
            Self::Least => 0,
            Self::Small => 24,
            Self::Most => usize::MAX,
        }
    }
}

/// What the runs of both versions of one procedure share.
pub(crate) struct Stage<'a> {
    pub(crate) terms: Terms<'a>,
    pub(crate) pairing: &'a Pairing<'a>,
    pub(crate) rebec: &'a RebecPair<'a>,
    /// By pair of procedures: what it touches, if it is a method that does the same in both versions.
    pub(crate) methods: &'a [Option<Footprint>],
    pub(crate) unfolding: Unfolding,
    /// One round of each loop that was not unrolled, with its depth.
    pub(crate) loops: Vec<(usize, Outcome)>,
    pub(crate) sweeper: Sweeper,
}

/// The runs that reach some point.
#[derive(Clone)]
pub(crate) struct Path {
    /// Whether a run of the procedure, or of the round of a loop, gets here.
    pub(crate) guard: Term,
    pub(crate) fields: Vec<Term>,
    pub(crate) locals: Vec<Term>,
    /// The number of delays so far.
    pub(crate) epoch: Term,
}

/// What makes a choice.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Chooser {
    Options(Term),
    Code(Callee),
}

/// What a run has gathered on all its paths.
#[derive(Clone)]
pub(crate) struct Effects {
    pub(crate) events: Vec<Event>,
    pub(crate) fails: Term,
    /// How many choices of each kind may have been made. The next is told from them by that number.
    choices: FxHashMap<Chooser, usize>,
    /// The number of options of each choice that was dictated.
    pub(crate) dictated: Vec<usize>,
    pub(crate) delays: bool,
}

impl Default for Effects {
    fn default() -> Self {
        Self {
            events: Vec::new(),
            fails: ZERO,
            choices: FxHashMap::default(),
            dictated: Vec::new(),
            delays: false,
        }
    }
}

/// The paths that have jumped, and wait for their target.
#[derive(Clone, Default)]
struct Jumps {
    breaks: Vec<Path>,
    continues: Vec<Path>,
    returns: Vec<Path>,
}

impl Jumps {
    fn count(&self) -> usize {
        self.breaks.len() + self.continues.len() + self.returns.len()
    }
}

/// Runs one version. Each method gives `None` if the prover must give up.
pub(crate) struct Executor<'s, 'a> {
    stage: &'s mut Stage<'a>,
    side: Side,
    class: &'a Class,
    /// The innermost last.
    procedures: Vec<&'a Procedure>,
    /// Whether the innermost procedure is called at all.
    context: Term,
    /// The number of loops around that are not unrolled.
    depth: usize,
    /// The options that the choices outside those loops must take; the first one where the list has ended.
    picks: Option<&'s [usize]>,
    statements_run: usize,
    jumps: Jumps,
    pub(crate) effects: Effects,
}

impl<'s, 'a> Executor<'s, 'a> {
    pub(crate) fn new(stage: &'s mut Stage<'a>, side: Side, picks: Option<&'s [usize]>) -> Self {
        Self {
            class: stage.rebec.classes[side],
            stage,
            side,
            procedures: Vec::new(),
            context: ONE,
            depth: 0,
            picks,
            statements_run: 0,
            jumps: Jumps::default(),
            effects: Effects::default(),
        }
    }

    fn terms(&mut self) -> &mut Terms<'a> {
        &mut self.stage.terms
    }

    fn procedure(&self) -> &'a Procedure {
        self.procedures.last().expect("code runs in a procedure")
    }

    fn is_running(&self, procedure: &Procedure) -> bool {
        self.procedures.iter().any(|active| std::ptr::eq(*active, procedure))
    }

    /// Runs a procedure from `path`, whose locals are its arguments, and leaves its last locals there.
    pub(crate) fn run(&mut self, procedure: &'a Procedure, path: &mut Path) -> Option<()> {
        if self.is_running(procedure) {
            return None;
        }
        let outer = (self.context, path.guard, std::mem::take(&mut self.jumps));
        self.context = self.stage.terms.and(self.context, path.guard);
        self.procedures.push(procedure);
        path.guard = ONE;
        path.locals.resize(procedure.locals.len(), ZERO);
        self.block(&procedure.body, path)?;
        let returns = std::mem::take(&mut self.jumps.returns);
        self.join_all(path, returns);
        self.procedures.pop();
        (self.context, path.guard, self.jumps) = outer;
        Some(())
    }

    /// An equal term, which both versions share if that can be shown.
    fn shared(&mut self, term: Term) -> Term {
        let Stage { terms, sweeper, .. } = &mut *self.stage;
        if self.side == Side::Second && terms.value(term).is_none() {
            return sweeper.replace(terms, term);
        }
        sweeper.anchor(terms, term);
        term
    }

    fn fail_if(&mut self, guard: Term, condition: Term) {
        if condition != ZERO {
            let terms = &mut self.stage.terms;
            let reached = terms.and(self.context, guard);
            let fails = terms.and(reached, condition);
            self.effects.fails = terms.or(self.effects.fails, fails);
        }
    }

    /// Where an event stands among those so far: after how much code that sends, and after how many sends to the
    /// same rebec. Events are noted in the order in which any one run has them.
    fn position(&mut self, kind: EventKind) -> [Term; 2] {
        let events = &self.effects.events;
        self.stage.terms.work.spend(events.len() / VARIABLES_PER_UNIT);
        let runs = events.iter().filter(|event| matches!(event.kind, EventKind::Run(..)));
        let sends = events.iter().filter(
            |event| matches!((event.kind, kind), (EventKind::Send(a, _), EventKind::Send(b, _)) if a == b),
        );
        [
            self.stage.terms.sum(runs.map(|event| (event.guard, 1))),
            self.stage.terms.sum(sends.map(|event| (event.guard, 1))),
        ]
    }

    fn emit(&mut self, kind: EventKind, guard: Term, mut words: Vec<Term>) {
        if self.stage.pairing.programs[self.side].is_core {
            words.extend(self.position(kind));
        }
        let guard = self.stage.terms.and(self.context, guard);
        let guard = self.shared(guard);
        if guard != ZERO {
            self.effects.events.push(Event { kind, guard, words });
        }
    }

    /// The runs of `path` on which `condition` holds.
    fn branch(&mut self, path: &Path, condition: Term) -> Path {
        self.terms().work.spend((path.fields.len() + path.locals.len()) / VARIABLES_PER_UNIT);
        Path { guard: self.terms().and(path.guard, condition), ..path.clone() }
    }

    /// Adds the runs of `other`, on which `selector` holds, to those of `path`, on which it does not.
    fn join(&mut self, path: &mut Path, other: Path, selector: Term) {
        if path.guard == ZERO {
            *path = other;
        } else if other.guard != ZERO {
            let terms = self.terms();
            let own = path.fields.iter_mut().chain(&mut path.locals).chain([&mut path.epoch]);
            for (value, theirs) in own.zip(other.fields.into_iter().chain(other.locals).chain([other.epoch]))
            {
                if *value != theirs {
                    *value = terms.ite(selector, theirs, *value);
                }
            }
            path.guard = terms.or(path.guard, other.guard);
        }
    }

    fn join_all(&mut self, path: &mut Path, others: Vec<Path>) {
        for other in others.into_iter().rev() {
            let selector = other.guard;
            self.join(path, other, selector);
        }
    }

    fn block(&mut self, block: &'a Block, path: &mut Path) -> Option<()> {
        for stmt in block {
            if path.guard == ZERO {
                break;
            }
            self.statements_run += 1;
            self.terms().work.spend(1);
            self.terms().work.check()?;
            let (guard, waiting) = (path.guard, self.jumps.count());
            let before = (!stmt.blocks().is_empty() || matches!(stmt.kind, StmtKind::Call(_)))
                .then(|| self.branch(path, ONE));
            recurse(|| self.statement(stmt, path))?;
            if self.jumps.count() == waiting {
                path.guard = guard;
            }
            if let Some(before) = before {
                self.share_changes(&before, path);
            }
        }
        Some(())
    }

    fn share_changes(&mut self, before: &Path, path: &mut Path) {
        let values = path.fields.iter_mut().chain(&mut path.locals).chain([&mut path.guard]);
        for (value, old) in values.zip(before.fields.iter().chain(&before.locals).chain([&before.guard])) {
            if value != old {
                *value = self.shared(*value);
            }
        }
        self.effects.fails = self.shared(self.effects.fails);
    }

    fn statement(&mut self, stmt: &'a Stmt, path: &mut Path) -> Option<()> {
        match &stmt.kind {
            StmtKind::Assign { target, subscripts, value } => {
                let offset = self.offset(subscripts, path);
                let (value, _) = self.evaluate(value, path, path.guard);
                let value = self.shared(value);
                let whole = self.class.variable(self.procedure(), *target).ty.width();
                let width = subscripts.last().map_or(whole, |subscript| subscript.stride);
                let slot = path.slot(*target)?;
                *slot = self.terms().store(*slot, whole, offset, width, value);
            }
            StmtKind::Send(send) => self.send(send, path),
            StmtKind::Call(call) => self.call(call, path)?,
            StmtKind::Delay { duration, .. } => {
                let (duration, _) = self.evaluate(duration, path, path.guard);
                self.emit(EventKind::Delay, path.guard, vec![path.epoch, duration]);
                self.elapse(path);
            }
            StmtKind::Assert { .. } if !self.stage.rebec.has_same_assertions => {}
            StmtKind::Assert { condition, .. } => {
                let (holds, _) = self.evaluate(condition, path, path.guard);
                let is_broken = self.terms().not(holds);
                self.fail_if(path.guard, is_broken);
            }
            StmtKind::If { condition, then, otherwise } => {
                let holds = self.condition(condition, path, path.guard);
                self.choose_block(holds, [then, otherwise], path)?;
            }
            StmtKind::Loop { condition, body, step } => self.repeat(stmt, condition, [body, step], path)?,
            StmtKind::Switch { value, cases } => {
                let (value, _) = self.evaluate(value, path, path.guard);
                self.switch(value, cases, path)?;
            }
            StmtKind::Break => self.jumps.breaks.push(path.leave()),
            StmtKind::Continue => self.jumps.continues.push(path.leave()),
            StmtKind::Return => self.jumps.returns.push(path.leave()),
        }
        Some(())
    }

    fn offset(&mut self, subscripts: &'a [Subscript], path: &Path) -> Term {
        let indices: Vec<_> = subscripts
            .iter()
            .map(|subscript| (self.index(subscript, path, path.guard), subscript.stride as i32))
            .collect();
        self.terms().sum(indices)
    }

    fn elapse(&mut self, path: &mut Path) {
        self.effects.delays = true;
        path.epoch = self.terms().add(path.epoch, ONE);
        for (value, field) in path.fields.iter_mut().zip(&self.class.fields) {
            if field.ty.scalar == Scalar::Timer {
                *value = self.stage.terms.apply(Function::Elapse, [*value, path.epoch]);
            }
        }
    }

    fn choose_block(
        &mut self,
        holds: Term,
        [then, otherwise]: [&'a Block; 2],
        path: &mut Path,
    ) -> Option<()> {
        let before = self.effects.choices.clone();
        let mut taken = self.branch(path, holds);
        self.block(then, &mut taken)?;
        // No run takes both branches, so their choices may have the same numbers.
        let in_then = std::mem::replace(&mut self.effects.choices, before);
        let fails = self.terms().not(holds);
        path.guard = self.terms().and(path.guard, fails);
        self.block(otherwise, path)?;
        for (chooser, count) in in_then {
            let own = self.effects.choices.entry(chooser).or_default();
            *own = count.max(*own);
        }
        self.join(path, taken, holds);
        Some(())
    }

    fn switch(&mut self, value: Term, cases: &'a [Case], path: &mut Path) -> Option<()> {
        let outer = std::mem::take(&mut self.jumps.breaks);
        let entry = path.leave();
        let mut unmatched = ONE;
        for case in cases {
            let terms = self.terms();
            let matches = case.label.map_or(ONE, |label| {
                let label = terms.constant(label);
                terms.equal(value, label)
            });
            let enters = terms.and(unmatched, matches);
            unmatched = terms.ite(matches, ZERO, unmatched);
            let entering = self.branch(&entry, enters);
            self.join(path, entering, enters);
            self.block(&case.body, path)?;
        }
        let passing = self.branch(&entry, unmatched);
        self.join(path, passing, unmatched);
        let breaks = std::mem::replace(&mut self.jumps.breaks, outer);
        self.join_all(path, breaks);
        Some(())
    }

    fn arguments(&mut self, arguments: &'a [Argument], path: &Path) -> Vec<Term> {
        arguments.iter().map(|argument| self.evaluate(&argument.value, path, path.guard).0).collect()
    }

    fn send(&mut self, send: &'a Send, path: &mut Path) {
        let (receiver, _) = self.evaluate(&send.receiver, path, path.guard);
        let arguments = self.arguments(&send.arguments, path);
        let (after, _) = self.evaluate(&send.after, path, path.guard);
        let deadline = send.deadline.as_ref().map(|deadline| self.evaluate(deadline, path, path.guard).0);
        let is_null = self.terms().equal(receiver, ZERO);
        self.fail_if(path.guard, is_null);
        let pairing = self.stage.pairing;
        let program = pairing.programs[self.side];
        let receivers: Vec<_> = match self.terms().value(receiver) {
            Some(word) => pairing.rebec(self.side, word).into_iter().collect(),
            None => program.rebecs().map(|(id, _)| id).collect(),
        };
        for id in receivers {
            if self.stage.terms.work.visit(1).is_none() {
                return;
            }
            let mut words = vec![
                path.epoch,
                after,
                if deadline.is_some() { ONE } else { ZERO },
                deadline.unwrap_or(ZERO),
            ];
            let kind = match pairing.delivery(self.side, id, send.signature) {
                Delivery::Dropped if program.drops_messages => continue,
                Delivery::Dropped | Delivery::Unpaired => EventKind::Stray,
                Delivery::To(rebec, server) => {
                    for positions in &pairing.rebecs[rebec].procedures[server].parameters {
                        let position = positions[self.side];
                        words.extend(self.terms().words(arguments[position], send.arguments[position].width));
                    }
                    EventKind::Send(rebec, server)
                }
            };
            let terms = &mut self.stage.terms;
            let word = terms.constant(pairing.word(self.side, Some(id)));
            let is_receiver = terms.equal(receiver, word);
            let guard = terms.and(path.guard, is_receiver);
            self.emit(kind, guard, words);
        }
    }

    fn call(&mut self, call: &'a Call, path: &mut Path) -> Option<()> {
        let arguments = self.arguments(&call.arguments, path);
        // A slice keeps no call of a method that it has cut.
        let id = self.class.find(call.signature)?;
        let method = self.class.procedure(id);
        let number = self.stage.rebec.procedure_number(self.side, id);
        let summary = number.and_then(|number| Some((number, self.stage.methods[number].as_ref()?)));
        let is_recursive = self.is_running(method);
        let result = match summary
            .filter(|(_, footprint)| is_recursive || footprint.size > self.stage.unfolding.largest_inlined())
        {
            Some((number, footprint)) => self.apply_method(number, footprint, &arguments, path),
            None => {
                let locals = std::mem::replace(&mut path.locals, arguments);
                self.run(method, path)?;
                let last = std::mem::replace(&mut path.locals, locals);
                method.result.map_or(ZERO, |result| last[result.index()])
            }
        };
        if let Some(local) = call.result {
            path.locals[local.index()] = result;
        }
        Some(())
    }
}

impl Path {
    /// Takes all its runs away.
    fn leave(&mut self) -> Self {
        let left = self.clone();
        self.guard = ZERO;
        left
    }

    /// `None` for a known rebec, which is never assigned.
    fn slot(&mut self, var: Var) -> Option<&mut Term> {
        match var {
            Var::Field(field) => Some(&mut self.fields[field.index()]),
            Var::Local(local) => Some(&mut self.locals[local.index()]),
            Var::Known(_) => None,
        }
    }
}
