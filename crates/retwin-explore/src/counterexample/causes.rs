//! Who has sent each message of a run, and the steps that its end depends on.

use std::collections::VecDeque;

use retwin_lts::Label;
use retwin_model::ir::{Class, Expr, FieldId, ProcId, RebecId, SignatureId, StmtKind, Var, walk};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Ending, Missing, Run, RunStep, Subject};
use crate::Choice;
use crate::rebec::{Dispatch, PayloadId};

/// What a server may do, in the methods that it calls too.
#[derive(Default)]
struct Footprint {
    reads: FxHashSet<FieldId>,
    sends: FxHashSet<SignatureId>,
}

impl Footprint {
    fn new(class: &Class, server: ProcId) -> Self {
        let mut found = Self::default();
        let mut seen = FxHashSet::default();
        let mut open = vec![server];
        while let Some(procedure) = open.pop() {
            if !seen.insert(procedure) {
                continue;
            }
            walk(&class.procedure(procedure).body, &mut |stmt| {
                stmt.walk_parts(|part| {
                    if let Expr::Var(Var::Field(field)) = part {
                        found.reads.insert(*field);
                    }
                });
                match &stmt.kind {
                    StmtKind::Call(call) => open.extend(class.find(call.signature)),
                    StmtKind::Send(send) => _ = found.sends.insert(send.signature),
                    _ => {}
                }
            });
        }
        found
    }
}

/// A server of one rebec.
type Server = (RebecId, SignatureId);

/// Where a step comes from.
#[derive(Clone, Copy, Default)]
struct Origin {
    /// The step that has sent its message, or that it continues.
    step: Option<usize>,
    /// The server that it runs.
    server: Option<Server>,
}

/// A message that has been sent, and not yet taken.
struct Waiting {
    arrival: u64,
    payload: Option<PayloadId>,
    sender: RebecId,
    step: usize,
}

/// What a pass over a run has learnt.
struct History<'r> {
    run: &'r Run,
    /// By step.
    origins: Vec<Origin>,
    waiting: FxHashMap<Server, VecDeque<Waiting>>,
    /// For each server of the slice.
    footprints: FxHashMap<Server, Footprint>,
}

impl Run {
    /// The steps, with their senders and choices, and whether the end of the run depends on them.
    pub fn annotated(&self) -> Vec<RunStep> {
        let mut history = History {
            run: self,
            origins: Vec::new(),
            waiting: FxHashMap::default(),
            footprints: self.footprints(),
        };
        let mut steps = history.record();
        history.mark_needed(&mut steps);
        steps
    }

    /// The rebec that would have sent the [missing](Self::missing) message, if only one can.
    #[doc(hidden)]
    pub fn missing_sender(&self) -> Option<String> {
        let awaited = self.awaited();
        let footprints = self.footprints().into_iter();
        let mut senders =
            footprints.filter(|(_, own)| awaited.iter().any(|(_, signature)| own.sends.contains(signature)));
        let ((sender, _), _) = senders.next()?;
        senders
            .all(|((other, _), _)| other == sender)
            .then(|| self.slice.program().rebec(sender).name.to_string())
    }

    /// The servers with the name of the missing message.
    fn awaited(&self) -> Vec<Server> {
        let Some(Missing { action, .. }) = self.missing() else { return Vec::new() };
        let is_named = |&(rebec, _, id): &(RebecId, SignatureId, ProcId)| {
            let slice = self.slice.program();
            action.rebec() == Some(slice.rebec(rebec).name.as_str())
                && slice.class_of(rebec).procedure(id).name.as_str() == action.server()
        };
        self.servers().filter(is_named).map(|(rebec, signature, _)| (rebec, signature)).collect()
    }

    fn footprints(&self) -> FxHashMap<Server, Footprint> {
        let footprint = |rebec, id| Footprint::new(self.slice.program().class_of(rebec), id);
        self.servers().map(|(rebec, signature, id)| ((rebec, signature), footprint(rebec, id))).collect()
    }

    /// Those of the slice.
    fn servers(&self) -> impl Iterator<Item = (RebecId, SignatureId, ProcId)> {
        let slice = self.slice.program();
        slice.rebecs().flat_map(|(rebec, _)| {
            slice.class_of(rebec).servers().map(move |(id, server)| (rebec, server.signature, id))
        })
    }
}

impl History<'_> {
    fn record(&mut self) -> Vec<RunStep> {
        let program = self.run.slice.program();
        let mut latest: FxHashMap<RebecId, usize> = FxHashMap::default();
        let mut has_edit_run = false;
        let mut steps = Vec::new();
        for (position, step) in self.run.steps.iter().enumerate() {
            let server = step.mover().zip(step.server());
            let message = server.and_then(|server| {
                let queue = self.waiting.get_mut(&server)?;
                queue.remove(queue.iter().position(|message| message.payload == step.payload())?)
            });
            let before = step.mover().map(|rebec| latest.insert(rebec, position).unwrap_or(0));
            self.origins.push(match (server, before) {
                (None, Some(before)) => Origin { step: Some(before), server: self.origins[before].server },
                _ => Origin { step: message.as_ref().map(|message| message.step), server },
            });
            let mut is_first_edited = false;
            let mut picks = Vec::new();
            for (sender, account) in step.accounts() {
                picks.extend(account.picks);
                is_first_edited |= account.ran_marked && !has_edit_run;
                for Dispatch { receiver, server, after, payload } in account.sent {
                    let server = step.network().program().class_of(receiver).procedure(server).signature;
                    let arrival = step.time().saturating_add_signed(after);
                    let queue = self.waiting.entry((receiver, server)).or_default();
                    let place = queue.partition_point(|other| other.arrival <= arrival);
                    queue.insert(place, Waiting { arrival, payload, sender, step: position });
                }
            }
            has_edit_run |= is_first_edited;
            let sender = message.map(|message| program.rebec(message.sender).name.to_string());
            steps.push(RunStep {
                step: step.clone(),
                sender,
                choices: Choice::all(&picks, step.network().machine.model.source()),
                is_first_edited,
                is_needed: false,
            });
        }
        steps
    }

    /// A step depends on its origin, and on the last step to change each variable that it reads in the slice.
    fn mark_needed(&self, steps: &mut [RunStep]) {
        let last = steps.iter().rposition(|own| !matches!(own.step.label(), Label::Wait(_)));
        for root in self.roots(steps, last) {
            steps[root].is_needed = true;
        }
        let mut wanted: FxHashMap<RebecId, FxHashSet<FieldId>> = FxHashMap::default();
        for position in (1..steps.len()).rev() {
            let Some(rebec) = steps[position].step.mover() else { continue };
            let [before, after] = [position - 1, position].map(|position| self.run.steps[position].target());
            let fields = &self.run.slice.program().class_of(rebec).fields;
            let wanted = wanted.entry(rebec).or_default();
            let count = wanted.len();
            wanted.retain(|field| {
                fields[field.index()].words().all(|at| before.word(rebec, at) == after.word(rebec, at))
            });
            steps[position].is_needed |= wanted.len() < count;
            if steps[position].is_needed {
                let Origin { step, server } = self.origins[position];
                wanted.extend(
                    server
                        .and_then(|server| self.footprints.get(&server))
                        .into_iter()
                        .flat_map(|own| &own.reads),
                );
                if let Some(origin) = step {
                    steps[origin].is_needed = true;
                }
            }
        }
        if let (Some(last), Subject::Trace(None)) = (last, &self.run.subject) {
            steps[last].is_needed = true;
        }
    }

    fn roots(&self, steps: &[RunStep], last: Option<usize>) -> Vec<usize> {
        let edited = steps.iter().position(|own| own.is_first_edited);
        let moves =
            (0..steps.len()).filter(|&position| !matches!(steps[position].step.label(), Label::Wait(_)));
        match &self.run.subject {
            // The last step matters for its message alone, whatever its server goes on to read.
            Subject::Trace(None) => {
                last.and_then(|last| self.origins[last].step).into_iter().chain(edited).collect()
            }
            Subject::Trace(Some(_)) => {
                let observed = steps.iter().rposition(|own| own.step.observed().is_some());
                self.silent_senders().into_iter().chain(observed).chain(edited).collect()
            }
            Subject::Values if self.run.changes.iter().any(|changes| !changes.is_empty()) => {
                let repeats = |position: usize| {
                    matches!(self.run.ending, Ending::Loop(start) if position >= start)
                        && self.origins[position]
                            .server
                            .is_some_and(|server| self.footprints.contains_key(&server))
                };
                moves
                    .filter(|&position| !self.run.changes[position].is_empty() || repeats(position))
                    .collect()
            }
            // A full queue or a deadlock is the work of all.
            Subject::Values | Subject::Failure(_) => moves.collect(),
        }
    }

    /// The steps that have sent a message too late, or that could have led to it and did not: the last of each server
    /// that may send it, and so on back to the messages that are under way.
    fn silent_senders(&self) -> Vec<usize> {
        let mut open = self.run.awaited();
        let mut seen: FxHashSet<Server> = open.iter().copied().collect();
        let latest: FxHashMap<Server, usize> = self
            .origins
            .iter()
            .enumerate()
            .filter_map(|(position, origin)| Some((origin.server?, position)))
            .collect();
        let mut roots = Vec::new();
        while let Some(server) = open.pop() {
            if let Some(message) = self.waiting.get(&server).and_then(VecDeque::front) {
                roots.push(message.step);
                continue;
            }
            for (&sender, _) in self.footprints.iter().filter(|(_, own)| own.sends.contains(&server.1)) {
                roots.extend(latest.get(&sender));
                open.extend(seen.insert(sender).then_some(sender));
            }
        }
        roots
    }
}
