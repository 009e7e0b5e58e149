//! Which rebecs a send may reach, and whether its time may be zero.
//!
//! A may-analysis over sets of values, per rebec. It is driven by demand, so a model that sends only to
//! known rebecs after constant times pays nothing for it.

use std::collections::{BTreeSet, VecDeque};

use fixedbitset::FixedBitSet;
use retwin_lts::Budget;
use retwin_model::ir::{Expr, ProcId, ProcKind, Program, RebecId, Scalar, StmtKind, Var, Word};
use retwin_text::recurse;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Activation, ClassFlow, Kind, NodeIx, Port, RdgError, TOO_LARGE};

/// A larger set of numbers becomes "any number", which bounds the iteration.
const MOST_WORDS: usize = 16;
/// A cell with more inputs is costly to compute.
const FEW_READS: usize = 8;
/// The limits are checked after this many transfers.
const TRANSFERS_PER_CHECK: usize = 256;
/// What an activation takes, in the list and in its indexes.
const ACTIVATION_BYTES: usize = 48;

/// The values that a word, or any word of an array, may have.
#[derive(Clone, Default)]
struct Values {
    words: BTreeSet<Word>,
    is_any_word: bool,
    rebecs: FixedBitSet,
}

impl Values {
    fn any() -> Self {
        Self { is_any_word: true, ..Self::default() }
    }

    fn of_words(words: impl IntoIterator<Item = Word>) -> Self {
        Self::default().join(Self { words: words.into_iter().collect(), ..Self::default() })
    }

    fn of_rebecs(rebecs: impl IntoIterator<Item = RebecId>) -> Self {
        Self { rebecs: rebecs.into_iter().map(RebecId::index).collect(), ..Self::default() }
    }

    /// It grows whenever the set does.
    fn word_count(&self) -> usize {
        if self.is_any_word { usize::MAX } else { self.words.len() }
    }

    fn join(mut self, other: Self) -> Self {
        self.words.extend(other.words);
        if self.rebecs.is_empty() {
            self.rebecs = other.rebecs;
        } else {
            self.rebecs.union_with(&other.rebecs);
        }
        self.is_any_word |= other.is_any_word || self.words.len() > MOST_WORDS;
        if self.is_any_word {
            self.words.clear();
        }
        self
    }

    fn is_number(&self) -> bool {
        !self.is_any_word && self.rebecs.is_clear()
    }
}

/// A node of one rebec. An entry stands for the set of sends that reach it.
type Key = (RebecId, NodeIx);

#[derive(Default)]
struct Cell {
    values: Values,
    readers: BTreeSet<Key>,
    is_queued: bool,
    /// The cells that its last transfer read.
    reads: usize,
}

struct Solver<'a, 'm> {
    program: &'m Program,
    classes: &'a [ClassFlow<'m>],
    activations: Vec<Activation>,
    senders: FxHashMap<Key, Vec<Key>>,
    cells: FxHashMap<Key, Cell>,
    /// The cells that were never computed. They go before all others.
    unseen: Vec<Key>,
    /// A cell may be in it twice, and counts where it stands first.
    queue: VecDeque<Key>,
    /// Of the transfer under way.
    reads: usize,
}

/// The activations, and the sends and delays whose computed time is never zero. The sets of rebecs may have
/// `room` members in all.
pub(super) fn analyse(
    program: &Program,
    classes: &[ClassFlow<'_>],
    room: usize,
    budget: &Budget,
) -> Result<(Vec<Activation>, FxHashSet<Key>), RdgError> {
    let (senders, cells, queue) = Default::default();
    let mut solver = Solver {
        program,
        classes,
        activations: Vec::new(),
        senders,
        cells,
        unseen: Vec::new(),
        queue,
        reads: 0,
    };
    let mut open = Vec::new();
    for (id, rebec) in program.rebecs() {
        let flow = solver.flow(id);
        for &node in &flow.timed {
            let mut is_open = !matches!(flow.node(node).time(), Some(Expr::Word(_)));
            match solver.receiver((id, node)) {
                Some(Expr::SelfRef) => solver.activate((id, node), id),
                Some(Expr::Var(Var::Known(known))) => {
                    let bound = rebec.known[flow.class.known[known.index()].offset as usize];
                    if let Some(receiver) = bound {
                        solver.activate((id, node), receiver);
                    }
                }
                other => is_open |= other.is_some(),
            }
            if is_open {
                open.push((id, node));
            }
        }
    }
    if !open.is_empty() {
        solver.solve(&open, room, budget)?;
    }
    let is_never_zero = |key: &Key| {
        let values = &solver.cells[key].values;
        !values.is_any_word && !values.words.contains(&0)
    };
    let never_zero = open.into_iter().filter(is_never_zero).collect();
    Ok((solver.activations, never_zero))
}

impl<'a, 'm> Solver<'a, 'm> {
    fn flow(&self, rebec: RebecId) -> &'a ClassFlow<'m> {
        &self.classes[self.program.rebec(rebec).class.index()]
    }

    fn receiver(&self, (rebec, node): Key) -> Option<&'m Expr> {
        if let StmtKind::Send(send) = &self.flow(rebec).node(node).statement()?.kind {
            Some(&send.receiver)
        } else {
            None
        }
    }

    fn activate(&mut self, (sender, send): Key, receiver: RebecId) {
        if let Some(StmtKind::Send(message)) = self.flow(sender).node(send).statement().map(|stmt| &stmt.kind)
            && let Some(server) = self.flow(receiver).class.find(message.signature)
        {
            self.activations.push(Activation { sender, send, receiver, server });
        }
    }

    /// A cheap cell goes first, so that a set is carried down a chain in one sweep and not a member at a time.
    /// A costly one waits until many of its inputs have changed.
    fn enqueue(&mut self, key: Key) {
        let cell = self.cells.entry(key).or_default();
        let was_queued = std::mem::replace(&mut cell.is_queued, true);
        if cell.reads <= FEW_READS && self.receiver(key).is_none() {
            self.queue.push_front(key);
        } else if !was_queued {
            self.queue.push_back(key);
        }
    }

    fn wake_readers(&mut self, key: Key) {
        let readers: Vec<Key> =
            self.cells.get(&key).into_iter().flat_map(|cell| &cell.readers).copied().collect();
        for reader in readers {
            self.enqueue(reader);
        }
    }

    fn solve(&mut self, open: &[Key], mut room: usize, budget: &Budget) -> Result<(), RdgError> {
        for &key in open {
            self.enqueue(key);
        }
        let mut indexed = 0;
        for round in 0.. {
            while let Some(&Activation { sender, send, receiver, server }) = self.activations.get(indexed) {
                let entry = (receiver, self.flow(receiver).procedure(server).entry);
                self.senders.entry(entry).or_default().push((sender, send));
                self.wake_readers(entry);
                indexed += 1;
            }
            let Some(key) = self.unseen.pop().or_else(|| self.queue.pop_front()) else { break };
            if !std::mem::take(&mut self.cells.entry(key).or_default().is_queued) {
                continue;
            }
            if round % TRANSFERS_PER_CHECK == 0 {
                let cell_bytes = 2 * size_of::<Cell>() + self.program.rebecs.len() / 8;
                budget.check(self.cells.len() * cell_bytes + indexed * ACTIVATION_BYTES)?;
            }

            let found = self.transfer(key);
            let cell = self.cells.entry(key).or_default();
            cell.reads = std::mem::take(&mut self.reads);
            let old = std::mem::take(&mut cell.values);
            let mut fresh = found.rebecs.clone();
            fresh.difference_with(&old.rebecs);
            let old_words = old.word_count();
            cell.values = old.join(found);
            if cell.values.word_count() > old_words || !fresh.is_clear() {
                room = room.checked_sub(fresh.count_ones(..)).ok_or(TOO_LARGE)?;
                self.wake_readers(key);
            }
            if self.receiver(key).is_some() {
                for receiver in fresh.ones() {
                    self.activate(key, RebecId::new(receiver));
                }
            }
        }
        Ok(())
    }

    /// What is known of `key` so far. `reader` is computed again when that grows.
    fn read(&mut self, reader: Key, key: Key) -> Values {
        self.reads += 1;
        let cell = self.cells.entry(key).or_insert_with(|| {
            self.unseen.push(key);
            Cell { is_queued: true, ..Cell::default() }
        });
        cell.readers.insert(reader);
        cell.values.clone()
    }

    fn input(&mut self, key: Key, port: Port) -> Values {
        match self.flow(key.0).input(key.1, port) {
            Some(from) => self.read(key, (key.0, from)),
            None => Values::of_words([0]),
        }
    }

    fn read_all(&mut self, reader: Key, keys: impl IntoIterator<Item = Key>) -> Values {
        keys.into_iter().fold(Values::default(), |all, key| all.join(self.read(reader, key)))
    }

    fn sends_to(&mut self, reader: Key, server: ProcId) -> Vec<Key> {
        let entry = (reader.0, self.flow(reader.0).procedure(server).entry);
        self.read(reader, entry);
        self.senders.get(&entry).cloned().unwrap_or_default()
    }

    /// For a send, the rebecs are its receivers and the words are its times.
    fn transfer(&mut self, key: Key) -> Values {
        let rebec = key.0;
        let flow = self.flow(key.0);
        let node = flow.node(key.1);
        let constructor = self.program.rebec(rebec).constructor;
        match (node.kind, node.procedure.zip(flow.owner(key.1).map(|owner| owner.kind))) {
            (Kind::Variable(field), _) if flow.class.fields[field.index()].ty.scalar == Scalar::Timer => {
                Values::any()
            }
            (Kind::Variable(_), _) => {
                let stores = flow
                    .inputs(key.1)
                    .iter()
                    .filter(|input| input.port == Port::Store)
                    .map(|input| input.from);
                let is_initial = |store: &NodeIx| flow.node(*store).procedure == constructor;
                let runs = |store: &NodeIx| {
                    is_initial(store)
                        || flow.owner(*store).is_some_and(|owner| owner.kind == ProcKind::Server)
                };
                let default = Values::of_words(stores.clone().all(|store| !is_initial(&store)).then_some(0));
                self.read_all(key, stores.filter(runs).map(|store| (rebec, store))).join(default)
            }
            (Kind::Known(known), _) => Values::of_rebecs(
                self.program.rebec(rebec).known[flow.class.known[known.index()].words()]
                    .iter()
                    .flatten()
                    .copied(),
            ),
            (Kind::Formal(position), Some((server, ProcKind::Server))) => {
                let sends = self.sends_to(key, server);
                self.read_all(
                    key,
                    sends.into_iter().map(|(sender, send)| (sender, send.part(position.index()))),
                )
            }
            (Kind::Formal(position), Some((own, ProcKind::Constructor))) if Some(own) == constructor => {
                self.evaluate(key, &self.program.rebec(rebec).arguments[position.index()].value)
            }
            (Kind::Formal(_) | Kind::MethodIn(_), _) => {
                self.read_all(key, flow.bindings(key.1).iter().map(|b| (rebec, b.actual)))
            }
            (Kind::Actual(argument), _) => self.evaluate(key, &argument.value),
            (Kind::Statement(stmt), _) => match &stmt.kind {
                StmtKind::Assign { subscripts, value, .. } if subscripts.is_empty() => {
                    self.evaluate(key, value)
                }
                // Tables of data are written an element at a time, and would cost a pass for each new number.
                StmtKind::Assign { target, .. }
                    if flow.owner(key.1).is_some_and(|owner| {
                        let ty = &flow.class.variable(owner, *target).ty;
                        !ty.scalar.is_rebec() && ty.width() as usize > MOST_WORDS
                    }) =>
                {
                    Values::any()
                }
                StmtKind::Assign { target, value, .. } => {
                    self.evaluate(key, value).join(self.input(key, Port::Read(*target)))
                }
                StmtKind::Send(send) => {
                    let is_direct = matches!(send.receiver, Expr::SelfRef | Expr::Var(Var::Known(_)));
                    let rebecs = if is_direct {
                        FixedBitSet::new()
                    } else {
                        self.evaluate(key, &send.receiver).rebecs
                    };
                    Values { rebecs, ..self.evaluate(key, &send.after) }
                }
                StmtKind::Delay { duration, .. } => self.evaluate(key, duration),
                _ => Values::default(),
            },
            (Kind::Phi(_) | Kind::Mu(_), _) => self.input(key, Port::New).join(self.input(key, Port::Old)),
            (Kind::MethodOut(_) | Kind::CallIn(_) | Kind::CallOut(_), _) => self.input(key, Port::New),
            (Kind::Elapse, _) => Values::any(),
            (
                Kind::Class
                | Kind::Busy
                | Kind::Entry
                | Kind::Guard { .. }
                | Kind::Case(_)
                | Kind::Escape
                | Kind::Calls,
                _,
            ) => Values::default(),
        }
    }

    fn evaluate(&mut self, key: Key, expr: &Expr) -> Values {
        recurse(|| match expr {
            Expr::Word(word) => Values::of_words([*word]),
            Expr::Zeros(_) => Values::of_words([0]),
            Expr::Table(words) => Values::of_words(words.iter().copied()),
            Expr::Rebec(rebec) => Values::of_rebecs([*rebec]),
            Expr::SelfRef => Values::of_rebecs([key.0]),
            Expr::Sender => {
                let sends = self.flow(key.0).node(key.1).procedure.map(|server| self.sends_to(key, server));
                Values::of_rebecs(sends.into_iter().flatten().map(|(sender, _)| sender))
            }
            Expr::Var(var) => self.input(key, Port::Read(*var)),
            Expr::Element(parts) => match (&parts.0, &parts.1.index, parts.1.stride) {
                (Expr::Var(Var::Known(known)), Expr::Word(index), 1) => {
                    let bound =
                        &self.program.rebec(key.0).known[self.flow(key.0).class.known[known.index()].words()];
                    Values::of_rebecs(bound.get(*index as usize).copied().flatten())
                }
                (array, ..) => self.evaluate(key, array),
            },
            Expr::Array(parts) | Expr::Choice(parts) => {
                parts.iter().fold(Values::default(), |all, part| all.join(self.evaluate(key, part)))
            }
            Expr::Conditional(parts) => self.evaluate(key, &parts[1]).join(self.evaluate(key, &parts[2])),
            Expr::Unary(op, operand) => match self.evaluate(key, operand) {
                values if values.is_number() => {
                    Values::of_words(values.words.iter().map(|word| op.apply(*word)))
                }
                _ => Values::any(),
            },
            Expr::Binary(op, parts) => match (self.evaluate(key, &parts[0]), self.evaluate(key, &parts[1])) {
                (a, b) if a.is_number() && b.is_number() => Values::of_words(
                    a.words.iter().flat_map(|x| b.words.iter().filter_map(|y| op.apply(*x, *y))),
                ),
                _ => Values::any(),
            },
            Expr::Text(_) | Expr::Append(..) | Expr::Clock(_) | Expr::InstanceOf(..) => Values::any(),
        })
    }
}
