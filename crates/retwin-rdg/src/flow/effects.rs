//! The state variables that a procedure may touch.

use std::collections::BTreeSet;

use retwin_model::ir::{Binary, Class, Expr, FieldId, Numeric, Op, Scalar, Stmt, StmtKind, Unary, Var, walk};

/// What a procedure may do to the state variables of its rebec.
#[derive(Clone, Debug, Default)]
pub struct Effects {
    /// Those that it may read.
    pub reads: BTreeSet<FieldId>,
    /// Those that it may overwrite.
    pub writes: BTreeSet<FieldId>,
    /// Integers updated as in `total = total + x`. Such an update is in neither of the other sets.
    pub sums: BTreeSet<FieldId>,
    /// Whether it may delay.
    pub delays: bool,
}

impl Effects {
    /// Those that it may change in any way.
    pub fn written(&self) -> impl Iterator<Item = FieldId> + '_ {
        self.writes.union(&self.sums).copied()
    }

    /// Those that it may read or change.
    pub fn touched(&self) -> BTreeSet<FieldId> {
        self.written().chain(self.reads.iter().copied()).collect()
    }

    /// Whether running the two in either order does the same.
    pub fn commutes_with(&self, other: &Self) -> bool {
        let leaves_alone = |a: &Self, b: &Self| {
            a.written().all(|field| !b.reads.contains(&field) && !b.writes.contains(&field))
        };
        !self.delays && !other.delays && leaves_alone(self, other) && leaves_alone(other, self)
    }

    fn size(&self) -> usize {
        self.reads.len() + self.writes.len() + self.sums.len() + usize::from(self.delays)
    }

    /// Returns by how much it has grown.
    fn include(&mut self, other: &Self) -> usize {
        let before = self.size();
        self.reads.extend(&other.reads);
        self.writes.extend(&other.writes);
        self.sums.extend(&other.sums);
        self.delays |= other.delays;
        self.size() - before
    }

    fn add(&mut self, class: &Class, stmt: &Stmt) {
        let mut reads = Vec::new();
        stmt.walk_parts(|part| {
            reads.extend(if let Expr::Var(Var::Field(field)) = part { Some(*field) } else { None })
        });
        match &stmt.kind {
            StmtKind::Assign { target: Var::Field(field), subscripts, value } => {
                let is_read_once = reads.iter().filter(|read| *read == field).count() == 1;
                if subscripts.is_empty()
                    && is_read_once
                    && adds_to(value, *field, class.fields[field.index()].ty.scalar)
                {
                    reads.retain(|read| read != field);
                    self.sums.insert(*field);
                } else {
                    self.writes.insert(*field);
                }
            }
            StmtKind::Delay { .. } => {
                self.delays = true;
                self.writes.extend(timers(class));
            }
            _ => {}
        }
        self.reads.extend(reads);
    }
}

pub(super) fn timers(class: &Class) -> impl Iterator<Item = FieldId> + '_ {
    (0..class.fields.len()).filter(|&i| class.fields[i].ty.scalar == Scalar::Timer).map(FieldId::new)
}

/// Whether `value` is `field` plus something, wrapped no tighter than the field itself.
fn adds_to(value: &Expr, field: FieldId, scalar: Scalar) -> bool {
    let sum = match (value, scalar) {
        (Expr::Unary(Unary::ToByte, sum), Scalar::Byte)
        | (Expr::Unary(Unary::ToShort, sum), Scalar::Short) => &**sum,
        (sum, Scalar::Int) => sum,
        _ => return false,
    };
    let mut terms = vec![sum];
    while let Some(term) = terms.pop() {
        match term {
            Expr::Var(var) if *var == Var::Field(field) => return true,
            Expr::Binary(Binary(Op::Add, Numeric::Int), parts) => terms.extend(parts.iter()),
            Expr::Binary(Binary(Op::Subtract, Numeric::Int), parts) => terms.push(&parts[0]),
            _ => {}
        }
    }
    false
}

/// `poll` is told now and then how many variables the procedures have got from those that they call.
pub(super) fn of_class<E>(class: &Class, poll: impl Fn(usize) -> Result<(), E>) -> Result<Vec<Effects>, E> {
    let mut effects = vec![Effects::default(); class.procedures.len()];
    let mut callers = vec![BTreeSet::new(); class.procedures.len()];
    for (id, procedure) in class.procedures() {
        walk(&procedure.body, &mut |stmt| {
            effects[id.index()].add(class, stmt);
            if let StmtKind::Call(call) = &stmt.kind
                && let Some(method) = class.find(call.signature)
            {
                callers[method.index()].insert(id.index());
            }
        });
    }
    let mut changed: Vec<usize> = (0..effects.len()).filter(|&method| !callers[method].is_empty()).collect();
    let mut inherited = 0;
    while let Some(method) = changed.pop() {
        let own = effects[method].clone();
        for &caller in &callers[method] {
            let growth = effects[caller].include(&own);
            if growth > 0 {
                changed.push(caller);
                inherited += growth;
                poll(inherited)?;
            }
        }
    }
    Ok(effects)
}
