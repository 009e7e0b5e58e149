//! Builds the graph of a class in one pass over its structured statements.

use retwin_lts::LimitReached;
use retwin_model::ir::{
    Call, Case, Class, Expr, FieldId, KnownId, LocalId, ProcId, ProcKind, Stmt, StmtKind, Var, walk,
};
use retwin_text::recurse;
use smallvec::SmallVec;

use super::{
    Binding, Branch, ClassFlow, Effects, Groups, Input, Kind, Node, NodeIx, Port, ProcFlow, RdgError, Slot,
    TOO_LARGE, effects,
};

/// The node that last defined a slot.
type Version = Option<NodeIx>;
/// The slots that a region defines, sorted, each with its version at the region's end.
type Changes = SmallVec<[(Slot, Version); 4]>;
type Control = (NodeIx, Branch);

/// Takes the bytes that are held, and checks the limits.
type Poll<'p> = &'p dyn Fn(usize) -> Result<(), LimitReached>;

const NODES_PER_POLL: usize = 1 << 12;
/// What a node takes while its graph is built, with its inputs and bindings in two forms.
const BUILDING_BYTES: usize = 128;

/// Buffers that all classes share.
#[derive(Default)]
pub(super) struct Scratch {
    edges: Vec<(NodeIx, Input)>,
    versions: Vec<Version>,
    /// The last node to read each slot or known rebec.
    readers: Vec<Version>,
    undo: Vec<(Slot, Version)>,
}

/// The nodes through which a method exchanges state with its callers.
#[derive(Clone, Default)]
struct Interface {
    /// Whether one activation could call it without end: it is called in a loop or by a method.
    may_repeat: bool,
    ins: Vec<(Slot, NodeIx)>,
    outs: Vec<(Slot, NodeIx)>,
}

struct Builder<'m, 's> {
    flow: ClassFlow<'m>,
    scratch: &'s mut Scratch,
    bindings: Vec<Binding>,
    /// Empty if the class has no methods.
    interfaces: Vec<Interface>,
    current: Option<ProcId>,
    loop_depth: usize,
    room: usize,
    poll: Poll<'s>,
    /// The limit that was reached. There is then no room left.
    limit: Option<LimitReached>,
}

/// Fails if it would have more than `room` nodes.
pub(super) fn class_flow<'m>(
    class: &'m Class,
    scratch: &mut Scratch,
    room: usize,
    poll: Poll<'_>,
) -> Result<ClassFlow<'m>, RdgError> {
    let statement_count: usize = class.procedures.iter().map(|procedure| procedure.statement_count).sum();
    let most_locals = class.procedures.iter().map(|procedure| procedure.locals.len()).max().unwrap_or(0);
    let slots = 2 + class.fields.len() + most_locals;
    scratch.edges.clear();
    for (list, length) in [(&mut scratch.versions, slots), (&mut scratch.readers, slots + class.known.len())]
    {
        list.clear();
        list.resize(length, None);
    }
    let flow = ClassFlow {
        class,
        nodes: Vec::with_capacity(
            8 + class.fields.len() + class.known.len() + 2 * (class.procedures.len() + statement_count),
        ),
        procedures: Vec::with_capacity(class.procedures.len()),
        timed: Vec::new(),
        calls: Vec::new(),
        repeatable_delays: Vec::new(),
        inputs: Groups::new(0, std::iter::empty()),
        bindings: Groups::new(0, std::iter::empty()),
        statements: vec![NodeIx::CLASS; statement_count],
    };
    let mut builder = Builder {
        flow,
        scratch,
        bindings: Vec::new(),
        interfaces: Vec::new(),
        current: None,
        loop_depth: 0,
        room,
        poll,
        limit: None,
    };
    builder.declare_members()?;
    for (id, _) in class.procedures() {
        builder.procedure(id);
    }
    if builder.is_full() {
        return Err(builder.limit.map_or(TOO_LARGE, RdgError::Limit));
    }
    let Builder { mut flow, bindings, interfaces, .. } = builder;
    let is_repeated_delay = |node: &Node<'_>| {
        node.statement().is_some_and(|stmt| matches!(stmt.kind, StmtKind::Delay { .. }))
            && node
                .procedure
                .and_then(|id| interfaces.get(id.index()))
                .is_some_and(|method| method.may_repeat)
    };
    flow.repeatable_delays
        .extend(flow.timed.iter().filter(|node| is_repeated_delay(&flow.nodes[node.index()])));
    flow.inputs = Groups::new(flow.nodes.len(), scratch.edges.iter().map(|(to, input)| (to.index(), *input)));
    let twice = bindings
        .iter()
        .flat_map(|binding| [(binding.call.index(), *binding), (binding.formal.index(), *binding)]);
    flow.bindings = Groups::new(flow.nodes.len(), twice);
    Ok(flow)
}

impl<'m> Builder<'m, '_> {
    fn add<const N: usize>(&mut self, kind: Kind<'m>, inputs: [(Port, Version); N]) -> NodeIx {
        let node = NodeIx::new(self.flow.nodes.len());
        self.flow.nodes.push(Node { kind, procedure: self.current });
        if self.flow.nodes.len().is_multiple_of(NODES_PER_POLL)
            && let Err(limit) = (self.poll)(self.flow.nodes.len() * BUILDING_BYTES)
        {
            (self.room, self.limit) = (0, Some(limit));
        }
        for (port, from) in inputs {
            self.link(node, port, from);
        }
        node
    }

    /// Merges multiply with nesting, and passed variables with calls. Once this holds, nothing more is built.
    fn is_full(&self) -> bool {
        self.flow.nodes.len() > self.room
    }

    fn add_under(&mut self, kind: Kind<'m>, (parent, branch): Control) -> NodeIx {
        self.add(kind, [(Port::Control(branch), Some(parent))])
    }

    fn link(&mut self, to: NodeIx, port: Port, from: Version) {
        self.scratch.edges.extend(from.map(|from| (to, Input { port, from })));
    }

    fn position(&self, slot: Slot) -> usize {
        match slot {
            Slot::Epoch => 0,
            Slot::Jump => 1,
            Slot::Field(field) => 2 + field.index(),
            Slot::Local(local) => 2 + self.flow.class.fields.len() + local.index(),
        }
    }

    fn kind(&self) -> Option<ProcKind> {
        self.current.map(|id| self.flow.class.procedure(id).kind)
    }

    fn version(&self, slot: Slot) -> Version {
        match (self.scratch.versions[self.position(slot)], slot) {
            (None, Slot::Field(field)) if self.kind() == Some(ProcKind::Server) => {
                Some(self.flow.variable(field))
            }
            (version, _) => version,
        }
    }

    fn define(&mut self, slot: Slot, version: Version) {
        let position = self.position(slot);
        self.scratch.undo.push((slot, std::mem::replace(&mut self.scratch.versions[position], version)));
    }

    /// Runs `build`, then takes back what it defined and returns that.
    fn region(&mut self, build: impl FnOnce(&mut Self)) -> Changes {
        let mark = self.scratch.undo.len();
        recurse(|| build(self));
        let mut changes: Changes =
            self.scratch.undo[mark..].iter().map(|&(slot, _)| (slot, self.version(slot))).collect();
        changes.sort_unstable();
        changes.dedup();
        while self.scratch.undo.len() > mark
            && let Some((slot, before)) = self.scratch.undo.pop()
        {
            let position = self.position(slot);
            self.scratch.versions[position] = before;
        }
        changes
    }

    fn declare_members(&mut self) -> Result<(), LimitReached> {
        let class = self.flow.class;
        let member = [(Port::Member, Some(NodeIx::CLASS))];
        self.add(Kind::Class, []);
        self.add(Kind::Busy, member);
        for i in 0..class.fields.len() {
            self.add(Kind::Variable(FieldId::new(i)), member);
        }
        for i in 0..class.known.len() {
            self.add(Kind::Known(KnownId::new(i)), member);
        }
        let has_methods = class.procedures.iter().any(|procedure| procedure.kind == ProcKind::Method);
        // Each variable that a method touches becomes a node.
        let poll = |touched: usize| (self.poll)(touched * BUILDING_BYTES);
        let effects = if has_methods { effects::of_class(class, poll)? } else { Vec::new() };
        let mut first_statement = 0;
        for (id, procedure) in class.procedures() {
            self.current = Some(id);
            let entry = self.add(Kind::Entry, member);
            for i in 0..procedure.arity {
                self.add_under(Kind::Formal(LocalId::new(i)), (entry, Branch::Then));
            }
            self.link(entry, Port::Schedule, (procedure.kind == ProcKind::Server).then_some(NodeIx::BUSY));
            self.flow.procedures.push(ProcFlow { entry, last_epoch: None, calls: None, first_statement });
            first_statement += procedure.statement_count;
            if let Some(effects) = effects.get(id.index()) {
                let interface = if procedure.kind == ProcKind::Method && !self.is_full() {
                    self.flow.procedures[id.index()].calls =
                        Some(self.add_under(Kind::Calls, (entry, Branch::Then)));
                    self.interface(entry, effects, procedure.result)
                } else {
                    Interface::default()
                };
                self.interfaces.push(interface);
            }
        }
        Ok(())
    }

    fn interface(&mut self, entry: NodeIx, effects: &Effects, result: Option<LocalId>) -> Interface {
        let control = (entry, Branch::Then);
        let ins = effects.touched().into_iter().map(Slot::Field);
        let ins = ins.map(|slot| (slot, self.add_under(Kind::MethodIn(slot), control))).collect();
        let outs = effects
            .written()
            .map(Slot::Field)
            .chain(effects.delays.then_some(Slot::Epoch))
            .chain(result.map(Slot::Local));
        Interface {
            may_repeat: false,
            ins,
            outs: outs.map(|slot| (slot, self.add_under(Kind::MethodOut(slot), control))).collect(),
        }
    }

    fn procedure(&mut self, id: ProcId) {
        self.current = Some(id);
        let procedure = self.flow.class.procedure(id);
        let entry = self.flow.procedure(id).entry;
        let interface = self.interfaces.get(id.index()).cloned().unwrap_or_default();
        let changes = self.region(|this| {
            for i in 0..procedure.arity {
                this.define(Slot::Local(LocalId::new(i)), Some(entry.part(i)));
            }
            for &(slot, node) in &interface.ins {
                this.define(slot, Some(node));
            }
            this.block(&procedure.body, (entry, Branch::Then));
            for &(slot, node) in &interface.outs {
                this.link(node, Port::New, this.version(slot));
            }
            this.flow.procedures[id.index()].last_epoch = this.version(Slot::Epoch);
        });
        for (slot, version) in changes.into_iter().filter(|_| procedure.kind != ProcKind::Method) {
            match slot {
                Slot::Field(field) => self.link(self.flow.variable(field), Port::Store, version),
                Slot::Epoch => self.link(NodeIx::BUSY, Port::Store, version),
                Slot::Local(_) | Slot::Jump => {}
            }
        }
    }

    /// What follows a possible jump runs under a guard, as if written `if (!jumped) { … }`.
    fn block(&mut self, mut rest: &'m [Stmt], control: Control) {
        self.until_jump(&mut rest, control);
        while !rest.is_empty() {
            let guard = self.add_under(Kind::Guard { lets_continue: false }, control);
            self.guarded(guard, |this| this.until_jump(&mut rest, (guard, Branch::Then)));
        }
    }

    fn until_jump(&mut self, rest: &mut &'m [Stmt], control: Control) {
        while self.version(Slot::Jump).is_none()
            && let Some(stmt) = rest.split_off_first()
        {
            self.statement(stmt, control);
        }
    }

    fn guarded(&mut self, guard: NodeIx, build: impl FnOnce(&mut Self)) {
        self.link(guard, Port::Jump, self.version(Slot::Jump));
        let mut changes = self.region(|this| {
            this.define(Slot::Jump, None);
            build(this);
        });
        changes.retain(|change| *change != (Slot::Jump, None));
        self.merge(guard, &changes, &Changes::new());
    }

    fn merge(&mut self, gate: NodeIx, taken: &Changes, other: &Changes) {
        let find = |changes: &Changes, slot| {
            changes.binary_search_by_key(&slot, |change| change.0).ok().map(|at| changes[at].1)
        };
        for &(slot, _) in taken.iter().chain(other.iter().filter(|change| find(taken, change.0).is_none())) {
            let before = self.version(slot);
            let new = find(taken, slot).unwrap_or(before);
            let old = find(other, slot).unwrap_or(before);
            if new != old && !self.is_full() {
                let phi =
                    self.add(Kind::Phi(slot), [(Port::Gate, Some(gate)), (Port::New, new), (Port::Old, old)]);
                self.define(slot, Some(phi));
            }
        }
    }

    fn read(&mut self, node: NodeIx, var: Var) {
        let (position, version) = match var {
            Var::Field(field) => (self.position(Slot::Field(field)), self.version(Slot::Field(field))),
            Var::Local(local) => (self.position(Slot::Local(local)), self.version(Slot::Local(local))),
            Var::Known(known) => {
                let declaration = NodeIx::BUSY.part(self.flow.class.fields.len() + known.index());
                (self.scratch.versions.len() + known.index(), Some(declaration))
            }
        };
        if self.scratch.readers[position].replace(node) != Some(node) {
            self.link(node, Port::Read(var), version);
        }
    }

    /// Links `node` to what `expressions` read, and to the last delay if it matters when the node runs.
    fn reads(&mut self, node: NodeIx, expressions: impl Iterator<Item = &'m Expr>) {
        let kind = self.flow.node(node).statement().map(|stmt| &stmt.kind);
        let mut is_timed =
            matches!(kind, Some(StmtKind::Send(_) | StmtKind::Call(_) | StmtKind::Delay { .. }));
        for expr in expressions {
            expr.walk(&mut |part| match part {
                Expr::Var(var) => self.read(node, *var),
                // Bisimilarity sees when a choice is made.
                Expr::Choice(_) | Expr::Clock(_) => is_timed = true,
                _ => {}
            });
        }
        self.link(node, Port::Epoch, self.version(Slot::Epoch).filter(|_| is_timed));
    }

    fn statement(&mut self, stmt: &'m Stmt, control: Control) {
        if self.is_full() {
            return;
        }
        let node = self.add_under(Kind::Statement(stmt), control);
        let first = self.current.map_or(0, |id| self.flow.procedure(id).first_statement);
        self.flow.statements[first + stmt.id.index()] = node;
        if let StmtKind::Loop { body, step, .. } = &stmt.kind {
            return self.repetition(node, stmt, body, step);
        }
        self.reads(node, stmt.expressions());
        for argument in stmt.arguments() {
            let actual = self.add_under(Kind::Actual(argument), (node, Branch::Then));
            self.reads(actual, std::iter::once(&argument.value));
        }
        match &stmt.kind {
            StmtKind::Assign { target, subscripts, .. } => {
                if !subscripts.is_empty() {
                    self.read(node, *target);
                }
                if let Some(slot) = slot_of(*target) {
                    self.define(slot, Some(node));
                }
            }
            StmtKind::Send(_) => {
                self.flow.timed.push(node);
                self.link(node, Port::Schedule, self.own_calls());
            }
            StmtKind::Call(call) => self.call(node, call),
            StmtKind::Delay { .. } => self.delay(node),
            StmtKind::If { then, otherwise, .. } => {
                let taken = self.region(|this| this.block(then, (node, Branch::Then)));
                let other = self.region(|this| this.block(otherwise, (node, Branch::Else)));
                self.merge(node, &taken, &other);
            }
            StmtKind::Switch { cases, .. } => self.switch(node, cases),
            StmtKind::Break | StmtKind::Continue | StmtKind::Return => self.define(Slot::Jump, Some(node)),
            // Code that delays may never end, and then what follows it is never reached.
            StmtKind::Assert { .. } => self.link(node, Port::Gate, self.version(Slot::Epoch)),
            StmtKind::Loop { .. } => {}
        }
    }

    fn own_calls(&self) -> Version {
        self.flow.procedure(self.current?).calls
    }

    fn delay(&mut self, node: NodeIx) {
        self.flow.timed.push(node);
        if self.loop_depth > 0 {
            self.flow.repeatable_delays.push(node);
        }
        self.link(node, Port::Schedule, self.own_calls());
        self.define(Slot::Epoch, Some(node));
        for timer in effects::timers(self.flow.class).map(Slot::Field) {
            let elapse = self.add(Kind::Elapse, [(Port::Gate, Some(node)), (Port::Old, self.version(timer))]);
            self.define(timer, Some(elapse));
        }
    }

    fn call(&mut self, node: NodeIx, call: &Call) {
        let Some(method) = self.flow.class.find(call.signature) else { return };
        self.flow.calls.push((node, method));
        self.interfaces[method.index()].may_repeat |=
            self.loop_depth > 0 || self.kind() == Some(ProcKind::Method);
        let entry = self.flow.procedure(method).entry;
        let interface = self.interfaces[method.index()].clone();
        // The method's entry is an input so that two calls are alike only if they call alike methods.
        self.link(node, Port::Gate, Some(entry));
        if let Some(calls) = self.flow.procedure(method).calls {
            self.link(calls, Port::Schedule, Some(node));
            self.link(calls, Port::Schedule, self.own_calls());
        }
        self.bindings.extend((0..call.arguments.len()).map(|i| Binding {
            actual: node.part(i),
            call: node,
            formal: entry.part(i),
        }));
        for (slot, formal) in interface.ins {
            let actual =
                self.add(Kind::CallIn(slot), [(Port::Gate, Some(node)), (Port::New, self.version(slot))]);
            self.bindings.push(Binding { actual, call: node, formal });
        }
        for (inner, out) in interface.outs {
            let slot = if let Slot::Local(_) = inner { call.result.map(Slot::Local) } else { Some(inner) };
            if let Some(slot) = slot {
                let result =
                    self.add(Kind::CallOut(slot), [(Port::Gate, Some(node)), (Port::New, Some(out))]);
                self.define(slot, Some(result));
            }
        }
    }

    /// The slots that the statements may define, but for the jump.
    fn defined_in(&self, blocks: [&[Stmt]; 2]) -> Vec<Slot> {
        let mut slots = Vec::new();
        let mut note = |stmt: &Stmt| match &stmt.kind {
            StmtKind::Assign { target, .. } => slots.extend(slot_of(*target)),
            StmtKind::Delay { .. } => {
                slots.extend(effects::timers(self.flow.class).map(Slot::Field).chain([Slot::Epoch]))
            }
            StmtKind::Call(call) => {
                let outs = self
                    .flow
                    .class
                    .find(call.signature)
                    .into_iter()
                    .flat_map(|method| &self.interfaces[method.index()].outs);
                slots.extend(
                    outs.map(|out| out.0)
                        .filter(|slot| !matches!(slot, Slot::Local(_)))
                        .chain(call.result.map(Slot::Local)),
                );
            }
            _ => {}
        };
        for block in blocks {
            walk(block, &mut note);
        }
        slots.sort_unstable();
        slots.dedup();
        slots
    }

    fn repetition(&mut self, node: NodeIx, stmt: &'m Stmt, body: &'m [Stmt], step: &'m [Stmt]) {
        let heads: Vec<(Slot, NodeIx)> = (self.defined_in([body, step]).into_iter())
            .map(|slot| {
                (slot, self.add(Kind::Mu(slot), [(Port::Gate, Some(node)), (Port::Old, self.version(slot))]))
            })
            .collect();
        for &(slot, mu) in &heads {
            self.define(slot, Some(mu));
        }
        self.reads(node, stmt.expressions());
        let jumps = Jumps::out_of(body);
        self.loop_depth += 1;
        self.region(|this| {
            this.block(body, (node, Branch::Then));
            if jumps.breaks || jumps.returns {
                this.link(node, Port::Jump, this.version(Slot::Jump));
                let guard = this.add_under(Kind::Guard { lets_continue: true }, (node, Branch::Then));
                this.guarded(guard, |this| this.block(step, (guard, Branch::Then)));
            } else {
                this.define(Slot::Jump, None);
                this.block(step, (node, Branch::Then));
            }
            for &(slot, mu) in &heads {
                this.link(mu, Port::New, this.version(slot));
            }
        });
        self.loop_depth -= 1;
        if jumps.returns {
            let escape = self.add(Kind::Escape, [(Port::Gate, Some(node))]);
            self.define(Slot::Jump, Some(escape));
        }
    }

    fn switch(&mut self, node: NodeIx, cases: &'m [Case]) {
        let mut previous = None;
        let mut escapes = false;
        for case in cases {
            let label = self.add(
                Kind::Case(case.label),
                [(Port::Control(Branch::Then), Some(node)), (Port::Old, previous)],
            );
            self.guarded(label, |this| this.block(&case.body, (label, Branch::Then)));
            let jumps = Jumps::out_of(&case.body);
            (previous, escapes) = (Some(label), escapes || jumps.continues || jumps.returns);
        }
        let jump = self.version(Slot::Jump);
        let escape = escapes.then(|| self.add(Kind::Escape, [(Port::Gate, Some(node)), (Port::Jump, jump)]));
        self.define(Slot::Jump, escape);
    }
}

fn slot_of(var: Var) -> Option<Slot> {
    match var {
        Var::Field(field) => Some(Slot::Field(field)),
        Var::Local(local) => Some(Slot::Local(local)),
        Var::Known(_) => None,
    }
}

/// The jumps that may leave a block.
#[derive(Default)]
struct Jumps {
    breaks: bool,
    continues: bool,
    returns: bool,
}

impl Jumps {
    fn out_of(block: &[Stmt]) -> Self {
        let mut jumps = Self::default();
        for stmt in block {
            jumps.breaks |= matches!(stmt.kind, StmtKind::Break);
            jumps.continues |= matches!(stmt.kind, StmtKind::Continue);
            jumps.returns |= matches!(stmt.kind, StmtKind::Return);
            for inner in stmt.blocks().into_iter().map(|block| recurse(|| Self::out_of(block))) {
                jumps.breaks |= inner.breaks && matches!(stmt.kind, StmtKind::If { .. });
                jumps.continues |= inner.continues && !matches!(stmt.kind, StmtKind::Loop { .. });
                jumps.returns |= inner.returns;
            }
        }
        jumps
    }
}
