//! Gates as clauses of a SAT solver. Equal gates are made once, and constants are folded.

use batsat::{Callbacks, ClauseKind, Lit, Solver, SolverInterface, SolverOpts, lbool};
use rustc_hash::FxHashMap;

use crate::work::Work;

/// A conflict costs this much, and one more for so many variables.
const CONFLICT_COST: usize = 4;
const VARIABLES_PER_UNIT: usize = 400;

struct Meter<'w> {
    work: &'w Work,
    conflict_cost: usize,
}

impl Callbacks for Meter<'_> {
    fn on_new_clause(&mut self, _: &[Lit], kind: ClauseKind) {
        if matches!(kind, ClauseKind::Learnt) {
            self.work.spend(self.conflict_cost);
        }
    }

    fn stop(&self) -> bool {
        self.work.check().is_none()
    }
}

#[derive(PartialEq, Eq, Hash)]
enum Gate {
    And(Lit, Lit),
    Mux(Lit, Lit, Lit),
}

pub(super) struct Circuit<'w> {
    solver: Solver<Meter<'w>>,
    gates: FxHashMap<Gate, Lit>,
    buffer: Vec<Lit>,
    pub(super) high: Lit,
}

impl<'w> Circuit<'w> {
    pub(super) fn new(work: &'w Work) -> Self {
        let mut solver = Solver::new(SolverOpts::default(), Meter { work, conflict_cost: CONFLICT_COST });
        let high = Lit::new(solver.new_var_default(), true);
        let mut circuit = Self { solver, gates: FxHashMap::default(), buffer: Vec::new(), high };
        circuit.require(&[high]);
        circuit
    }

    pub(super) fn input(&mut self) -> Lit {
        self.solver.cb().work.spend(1);
        Lit::new(self.solver.new_var_default(), true)
    }

    /// One of these must be true.
    pub(super) fn require(&mut self, clause: &[Lit]) {
        self.buffer.clear();
        self.buffer.extend(clause);
        self.solver.add_clause_reuse(&mut self.buffer);
    }

    pub(super) fn and(&mut self, a: Lit, b: Lit) -> Lit {
        if a == !self.high || b == !self.high || a == !b {
            return !self.high;
        }
        if a == self.high || a == b {
            return b;
        }
        if b == self.high {
            return a;
        }
        let gate = Gate::And(a.min(b), a.max(b));
        if let Some(&known) = self.gates.get(&gate) {
            return known;
        }
        let out = self.input();
        self.require(&[!out, a]);
        self.require(&[!out, b]);
        self.require(&[out, !a, !b]);
        self.gates.insert(gate, out);
        out
    }

    pub(super) fn or(&mut self, a: Lit, b: Lit) -> Lit {
        !self.and(!a, !b)
    }

    pub(super) fn xor(&mut self, a: Lit, b: Lit) -> Lit {
        self.mux(a.min(b), !a.max(b), a.max(b))
    }

    pub(super) fn mux(&mut self, select: Lit, then: Lit, otherwise: Lit) -> Lit {
        if !select.sign() {
            return self.mux(!select, otherwise, then);
        }
        if select == self.high || then == otherwise {
            return then;
        }
        if !then.sign() {
            return !self.mux(select, !then, !otherwise);
        }
        if then == self.high || then == select {
            return self.or(select, otherwise);
        }
        if otherwise == self.high || otherwise == !select {
            return self.or(!select, then);
        }
        if otherwise == !self.high || otherwise == select {
            return self.and(select, then);
        }
        let gate = Gate::Mux(select, then, otherwise);
        if let Some(&known) = self.gates.get(&gate) {
            return known;
        }
        let out = self.input();
        self.require(&[!select, !then, out]);
        self.require(&[!select, then, !out]);
        self.require(&[select, !otherwise, out]);
        self.require(&[select, otherwise, !out]);
        self.gates.insert(gate, out);
        out
    }

    /// Whether `goal` can be true. `None` if the budget ran out.
    pub(super) fn can_hold(&mut self, goal: Lit) -> Option<bool> {
        let size = self.solver.num_vars() as usize;
        self.solver.cb_mut().conflict_cost = CONFLICT_COST + size / VARIABLES_PER_UNIT;
        let answer = self.solver.solve_limited(&[goal]);
        if answer == lbool::TRUE {
            // A model assigns every variable.
            self.solver.cb().work.spend(size / CONFLICT_COST);
        }
        (answer == lbool::TRUE || answer == lbool::FALSE).then_some(answer == lbool::TRUE)
    }

    /// In the model that was last found.
    pub(super) fn holds(&self, literal: Lit) -> bool {
        self.solver.value_lit(literal) == lbool::TRUE
    }
}
