//! Loops, and methods that are not inlined. Code that does the same in both versions becomes one uninterpreted
//! function of all that it reads.

use std::{mem, slice};

use retwin_model::ir::{Block, Expr, FieldId, LocalId, Retention, Stmt, Type, Var};

use super::footprint::local_uses;
use super::{Chooser, Executor, Footprint, Path, Unfolding};
use crate::outcome::{EventKind, Outcome};
use crate::solve::is_never;
use crate::term::{Callee, Function, ONE, Term, ZERO};

/// A loop is unrolled if its condition is constant in each round, within so many rounds and statements.
const MOST_ROUNDS: usize = 32;
const MOST_UNROLLED: usize = 400;
/// Walking over so many statements costs one unit.
const STATEMENTS_PER_UNIT: usize = 8;

/// One use of such a function.
struct Application {
    callee: Callee,
    /// Tells two uses with equal inputs apart, if the code chooses.
    number: usize,
    inputs: Vec<Term>,
    outputs: usize,
}

impl<'a> Executor<'_, 'a> {
    /// Notes the events and failures of the code, and the time that it takes.
    fn start(
        &mut self,
        callee: Callee,
        footprint: &Footprint,
        mut inputs: Vec<Term>,
        path: &mut Path,
    ) -> Application {
        inputs.push(path.epoch);
        // Choices inside a loop are numbered apart from those around it.
        let number = if footprint.chooses { self.next_choice(Chooser::Code(callee)) } else { 0 };
        inputs.push(self.stage.terms.constant(if footprint.chooses { self.depth as i32 } else { 0 }));
        if footprint.sends || footprint.delays {
            self.emit(EventKind::Run(callee, number), path.guard, inputs.clone());
        }
        let fails = self.terms().apply(Function::Fails(callee, number), &inputs[..]);
        let fails = self.terms().truth(fails);
        self.fail_if(path.guard, fails);
        let mut application = Application { callee, number, inputs, outputs: 0 };
        let epoch = self.output(&mut application);
        if footprint.delays {
            self.effects.delays = true;
            path.epoch = epoch;
        }
        application
    }

    fn output(&mut self, application: &mut Application) -> Term {
        application.outputs += 1;
        let function = Function::Output(application.callee, application.number, application.outputs);
        self.terms().apply(function, &application.inputs[..])
    }

    /// Returns the result. `footprint` has the places of pairs of fields instead of their ids.
    pub(super) fn apply_method(
        &mut self,
        number: usize,
        footprint: &Footprint,
        arguments: &[Term],
        path: &mut Path,
    ) -> Term {
        let (rebec, side, class) = (self.stage.rebec, self.side, self.class);
        let pair = &rebec.procedures[number];
        let method = class.procedure(pair.ids[side]);
        let own = |place: &FieldId| rebec.fields[place.index()][side].index();
        let mut inputs = Vec::new();
        for position in pair.parameters.iter().map(|positions| positions[side]) {
            inputs.extend(self.terms().words(arguments[position], method.locals[position].ty.width()));
        }
        for field in footprint.fields.iter().map(own) {
            inputs.extend(self.terms().words(path.fields[field], class.fields[field].ty.width()));
        }
        let mut application = self.start(Callee::Method(number), footprint, inputs, path);
        for field in footprint.written.iter().map(own) {
            let value = self.output(&mut application);
            path.fields[field] = self.terms().of_type(value, &class.fields[field].ty);
        }
        // It may have changed those that the other version lacks.
        for (field, variable) in class.fields.iter().enumerate() {
            if variable.retention != Retention::Unused
                && rebec.field_number(self.side, FieldId::new(field)).is_none()
            {
                path.fields[field] = self.terms().fresh();
            }
        }
        let result = self.output(&mut application);
        method.result.map_or(ZERO, |local| self.terms().of_type(result, &method.locals[local.index()].ty))
    }

    pub(super) fn repeat(
        &mut self,
        stmt: &'a Stmt,
        condition: &'a Expr,
        blocks: [&'a Block; 2],
        path: &mut Path,
    ) -> Option<()> {
        let outer = (mem::take(&mut self.jumps.breaks), mem::take(&mut self.jumps.continues));
        if self.stage.unfolding == Unfolding::Least || !self.unroll_or_undo(condition, blocks, path)? {
            self.summarise(stmt, condition, blocks, path)?;
        }
        (self.jumps.breaks, self.jumps.continues) = outer;
        Some(())
    }

    fn round(&mut self, [body, step]: [&'a Block; 2], path: &mut Path) -> Option<()> {
        self.block(body, path)?;
        let continues = mem::take(&mut self.jumps.continues);
        self.join_all(path, continues);
        self.block(step, path)
    }

    fn unroll_or_undo(
        &mut self,
        condition: &'a Expr,
        blocks: [&'a Block; 2],
        path: &mut Path,
    ) -> Option<bool> {
        let before = (path.clone(), self.effects.clone(), self.jumps.clone());
        let is_unrolled = self.unroll(condition, blocks, path)?;
        if !is_unrolled {
            (*path, self.effects, self.jumps) = before;
        }
        Some(is_unrolled)
    }

    /// False if the loop is not a short constant one.
    fn unroll(&mut self, condition: &'a Expr, blocks: [&'a Block; 2], path: &mut Path) -> Option<bool> {
        let start = self.statements_run;
        for _ in 0..=MOST_ROUNDS {
            let goes_on = if path.guard == ZERO { ZERO } else { self.condition(condition, path, path.guard) };
            if goes_on == ZERO {
                let breaks = mem::take(&mut self.jumps.breaks);
                self.join_all(path, breaks);
                return Some(true);
            }
            if goes_on != ONE || self.statements_run - start > MOST_UNROLLED {
                break;
            }
            self.round(blocks, path)?;
        }
        Some(false)
    }

    /// The variables that a loop carries from round to round, in an order that both versions may share. The other
    /// locals that it writes are made unknown in `head`.
    fn carried(&mut self, stmt: &'a Stmt, footprint: &Footprint, head: &mut Path) -> Vec<Var> {
        let procedure = self.procedure();
        self.terms().work.spend((footprint.size + procedure.statement_count) / STATEMENTS_PER_UNIT);
        let mut fields: Vec<FieldId> = footprint.written.iter().copied().collect();
        fields.sort_by_key(|&field| self.stage.rebec.field_number(self.side, field).unwrap_or(usize::MAX));
        let mut carried: Vec<Var> = fields.into_iter().map(Var::Field).collect();
        let [inside, all] =
            [slice::from_ref(stmt), &procedure.body].map(|code| local_uses(code, procedure.locals.len()));
        for local in (0..inside.len()).filter(|&local| inside[local].writes > 0) {
            let is_private =
                inside[local].reads == all[local].reads && inside[local].writes == all[local].writes;
            if is_private && local >= procedure.arity && procedure.result != Some(LocalId::new(local)) {
                head.locals[local] = self.terms().fresh();
            } else {
                carried.push(Var::Local(LocalId::new(local)));
            }
        }
        carried
    }

    fn summarise(
        &mut self,
        stmt: &'a Stmt,
        condition: &'a Expr,
        blocks: [&'a Block; 2],
        path: &mut Path,
    ) -> Option<()> {
        let footprint = Footprint::of(self.class, slice::from_ref(stmt), self.stage.terms.work);
        let mut head = Path { guard: ONE, ..path.clone() };
        let carried = self.carried(stmt, &footprint, &mut head);
        let types: Vec<&Type> =
            carried.iter().map(|&var| &self.class.variable(self.procedure(), var).ty).collect();
        // After the loop, those that it does not carry are unknown too.
        let mut after = Path { guard: path.guard, ..head.clone() };
        let mut inputs = Vec::new();
        for (place, (&var, ty)) in carried.iter().zip(&types).enumerate() {
            inputs.extend(self.terms().words(*head.slot(var)?, ty.width()));
            let unknown = self.stage.terms.apply(Function::Carried(self.depth, place), []);
            *head.slot(var)? = self.terms().of_type(unknown, ty);
        }
        if footprint.delays {
            head.epoch = self.stage.terms.apply(Function::Carried(self.depth, carried.len()), []);
        }
        let (mut outcome, mut end, may_return) = self.one_round(condition, blocks, head)?;
        for (&var, ty) in carried.iter().zip(&types) {
            outcome.values.push((*end.slot(var)?, ty.width()));
            // Loops over variables of other types are other loops.
            let range = self.stage.terms.apply(Function::Carried(self.depth, 0), []);
            outcome.values.push((self.terms().of_type(range, ty), 1));
        }
        let callee = self.classify(outcome)?;
        let mut application = self.start(callee, &footprint, inputs, &mut after);
        for (&var, ty) in carried.iter().zip(&types) {
            let value = self.output(&mut application);
            *after.slot(var)? = self.terms().of_type(value, ty);
        }
        *path = after;
        if may_return {
            let returns = self.output(&mut application);
            let returns = self.terms().truth(returns);
            let returning = self.branch(path, returns);
            self.jumps.returns.push(returning);
            path.guard = self.terms().ite(returns, ZERO, path.guard);
        }
        Some(())
    }

    /// Runs the test and one round from `head`. Gives how the round ends, the variables then, and whether it may return.
    fn one_round(
        &mut self,
        condition: &'a Expr,
        blocks: [&'a Block; 2],
        mut head: Path,
    ) -> Option<(Outcome, Path, bool)> {
        let outer =
            (mem::replace(&mut self.context, ONE), mem::take(&mut self.effects), mem::take(&mut self.jumps));
        self.depth += 1;
        let holds = self.condition(condition, &head, ONE);
        let mut end = self.branch(&head, holds);
        head.guard = self.terms().not(holds);
        self.round(blocks, &mut end)?;
        self.depth -= 1;
        let goes_on = end.guard;
        let jumps = mem::take(&mut self.jumps);
        let returns = jumps.returns.iter().fold(ZERO, |any, path| self.stage.terms.or(any, path.guard));
        self.join_all(&mut end, [vec![head], jumps.breaks, jumps.returns].concat());
        let effects = mem::take(&mut self.effects);
        (self.context, self.effects, self.jumps) = outer;
        let values = vec![(goes_on, 1), (returns, 1), (end.epoch, 1)];
        Some((Outcome { values, events: effects.events, fails: effects.fails }, end, returns != ZERO))
    }

    /// The first loop whose round does the same.
    fn classify(&mut self, round: Outcome) -> Option<Callee> {
        let stage = &mut *self.stage;
        for (number, (_, known)) in
            stage.loops.iter().enumerate().filter(|(_, (depth, _))| *depth == self.depth)
        {
            let differs = known.may_differ_at_all(&round, &mut stage.terms);
            if is_never(&stage.terms, differs)? {
                return Some(Callee::Loop(number));
            }
        }
        stage.loops.push((self.depth, round));
        Some(Callee::Loop(stage.loops.len() - 1))
    }
}
