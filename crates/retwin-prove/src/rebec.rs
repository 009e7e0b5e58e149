//! Proves that each procedure of a rebec does what its counterpart does.

use retwin_model::ir::{FieldId, KnownId, ProcId, ProcKind, Procedure, RebecId, Retention, SignatureId};

use crate::execute::{Effects, Executor, Footprint, Path, Stage, Unfolding};
use crate::outcome::Outcome;
use crate::pairing::{Delivery, Pairing, ProcedurePair, RebecPair};
use crate::shape::{Mention, Receiver};
use crate::side::Side::{self, First, Second};
use crate::solve::{Sweeper, is_never};
use crate::term::{ONE, Term, Terms, ZERO};
use crate::work::Work;

/// Choices that do not pair off are listed, if they have at most so many combinations.
const MOST_COMBINATIONS: usize = 64;

/// Returns the procedures that needed a proof, in each version that has them.
pub(crate) fn prove<'a>(
    pairing: &'a Pairing<'a>,
    rebec: &'a RebecPair<'a>,
    work: &'a Work,
) -> Option<Vec<[Option<ProcId>; 2]>> {
    let summary = |pair: &ProcedurePair| {
        let [first, second] = rebec_procedures(rebec, pair);
        let has_same_result = first.result.map(|local| &first.locals[local.index()].ty)
            == second.result.map(|local| &second.locals[local.index()].ty);
        (first.kind == ProcKind::Method && has_same_result).then(|| shared_footprint(rebec, pair, work))
    };
    let mut prover = Prover { pairing, rebec, work, methods: rebec.procedures.iter().map(summary).collect() };
    // All paired methods are assumed to do the same, and those are dropped for which that cannot be kept up.
    let mut proved = Vec::new();
    let mut number = 0;
    while number < rebec.procedures.len() {
        let pair = &rebec.procedures[number];
        number += 1;
        work.visit(rebec.shapes[First][pair.ids[First].index()].tokens.len())?;
        if prover.methods[number - 1].is_none() || prover.is_unedited(pair) {
            continue;
        }
        if prover.does_the_same(Start::Call(pair)) {
            proved.push(pair.ids.map(Some));
        } else {
            work.check()?;
            prover.methods[number - 1] = None;
            proved.clear();
            number = 0;
        }
    }
    for pair in &rebec.procedures {
        if rebec_procedures(rebec, pair)[First].kind == ProcKind::Server && !prover.is_unedited(pair) {
            prover.does_the_same(Start::Call(pair)).then_some(())?;
            proved.push(pair.ids.map(Some));
        }
    }
    prover.prove_start(&mut proved)?;
    Some(proved)
}

fn rebec_procedures<'a>(rebec: &RebecPair<'a>, pair: &ProcedurePair) -> [&'a Procedure; 2] {
    Side::BOTH.map(|side| rebec.classes[side].procedure(pair.ids[side]))
}

/// What either version touches, with the places of pairs of fields instead of their ids.
fn shared_footprint(rebec: &RebecPair<'_>, pair: &ProcedurePair, work: &Work) -> Footprint {
    let mut shared = Footprint::default();
    for (side, procedure) in Side::BOTH.into_iter().zip(rebec_procedures(rebec, pair)) {
        let own = Footprint::of(rebec.classes[side], &procedure.body, work);
        let place = |field: &FieldId| rebec.field_number(side, *field).map(FieldId::new);
        shared.fields.extend(own.fields.iter().filter_map(place));
        shared.written.extend(own.written.iter().filter_map(place));
        shared.sends |= own.sends;
        shared.delays |= own.delays;
        shared.chooses |= own.chooses;
        shared.size = shared.size.max(own.size);
    }
    shared
}

/// What starts the code that is compared.
#[derive(Clone, Copy)]
enum Start<'a> {
    /// A message or a call, with any arguments and in any state.
    Call(&'a ProcedurePair),
    /// The line of `main`.
    Main,
}

/// The values that both versions start from.
struct Inputs {
    fields: Vec<Term>,
    parameters: Vec<Term>,
    epoch: Term,
}

struct Prover<'a> {
    pairing: &'a Pairing<'a>,
    rebec: &'a RebecPair<'a>,
    work: &'a Work,
    /// As in [`Stage`].
    methods: Vec<Option<Footprint>>,
}

impl<'a> Prover<'a> {
    fn is_unedited(&self, pair: &ProcedurePair) -> bool {
        let [first, second] = Side::BOTH.map(|side| &self.rebec.shapes[side][pair.ids[side].index()]);
        first.tokens == second.tokens
            && first
                .mentions
                .iter()
                .zip(&second.mentions)
                .all(|(&first, &second)| self.correspond(pair, [first, second]))
    }

    fn correspond(&self, pair: &ProcedurePair, mentions: [Mention; 2]) -> bool {
        let (pairing, rebec) = (self.pairing, self.rebec);
        match mentions {
            [Mention::Field(first), Mention::Field(second)] => {
                let is_kept = |side: Side, field: FieldId| {
                    rebec.classes[side].fields[field.index()].retention == Retention::Kept
                };
                rebec.field_number(First, first).is_some_and(|number| rebec.fields[number][Second] == second)
                    && is_kept(First, first) == is_kept(Second, second)
            }
            [Mention::Known(first), Mention::Known(second)] => {
                self.bound(First, first).eq(self.bound(Second, second))
            }
            [Mention::Parameter(first), Mention::Parameter(second)] => {
                pair.parameters.contains(&[first, second])
            }
            [Mention::Rebec(first), Mention::Rebec(second)] => {
                pairing.word(First, Some(first)) == pairing.word(Second, Some(second))
            }
            [Mention::Class(first), Mention::Class(second)] => pairing.have_same_instances([first, second]),
            [Mention::Send(receiver, first), Mention::Send(_, second)] => {
                self.are_delivered_alike(receiver, [first, second])
            }
            [Mention::Call(first), Mention::Call(second)] => {
                let number =
                    rebec.classes[First].find(first).and_then(|method| rebec.procedure_number(First, method));
                number.is_some_and(|number| {
                    let callee = &rebec.procedures[number];
                    self.methods[number].is_some()
                        && rebec.classes[Second].find(second) == Some(callee.ids[Second])
                        && keeps_positions(callee)
                })
            }
            _ => false,
        }
    }

    /// The integers of the rebecs that a known rebec is bound to.
    fn bound(&self, side: Side, known: KnownId) -> impl Iterator<Item = i32> {
        let line = self.pairing.programs[side].rebec(self.rebec.ids[side]);
        let words = self.rebec.classes[side].known[known.index()].words();
        line.known[words].iter().map(move |&other| self.pairing.word(side, other))
    }

    /// `receiver` is that of the first version. The second one has the same value.
    fn are_delivered_alike(&self, receiver: Receiver, signatures: [SignatureId; 2]) -> bool {
        let pairing = self.pairing;
        let is_alike = |ids: [RebecId; 2]| match Side::BOTH
            .map(|side| pairing.delivery(side, ids[side], signatures[side]))
        {
            [Delivery::Dropped, Delivery::Dropped] => true,
            [first @ Delivery::To(rebec, server), second] => {
                first == second && keeps_positions(&pairing.rebecs[rebec].procedures[server])
            }
            _ => false,
        };
        match receiver {
            Receiver::Own => is_alike(self.rebec.ids),
            Receiver::Known(known) => self
                .bound(First, known)
                .all(|word| word < 1 || is_alike(pairing.rebecs[word as usize - 1].ids)),
            // Equal code from equal states computes only rebecs that have counterparts.
            Receiver::Computed => {
                self.work.visit(pairing.rebecs.len()).is_some()
                    && pairing.rebecs.iter().all(|other| is_alike(other.ids))
            }
        }
    }

    fn constructor(&self, side: Side) -> Option<ProcId> {
        self.pairing.programs[side].rebec(self.rebec.ids[side]).constructor
    }

    fn prove_start(&self, proved: &mut Vec<[Option<ProcId>; 2]>) -> Option<()> {
        let constructors = Side::BOTH.map(|side| self.constructor(side));
        let pair = self.rebec.procedures.iter().find(|pair| pair.ids.map(Some) == constructors);
        let is_unedited = pair.is_some_and(|pair| self.is_unedited(pair));
        if constructors == [None, None]
            || pair.is_some_and(|pair| is_unedited && self.has_same_arguments(pair))
        {
            return Some(());
        }
        self.does_the_same(Start::Main).then_some(())?;
        proved.push(constructors);
        Some(())
    }

    fn stage(&self, unfolding: Unfolding) -> Stage<'_> {
        let (pairing, rebec) = (self.pairing, self.rebec);
        Stage {
            terms: Terms::new(self.work),
            pairing,
            rebec,
            methods: &self.methods,
            unfolding,
            loops: Vec::new(),
            sweeper: Sweeper::default(),
        }
    }

    /// The arguments in `main`, each with its width.
    fn arguments<'s>(&'s self, executor: &mut Executor<'_, 's>, side: Side) -> Vec<(Term, u32)> {
        let line = self.pairing.programs[side].rebec(self.rebec.ids[side]);
        let path = Path { guard: ONE, fields: Vec::new(), locals: Vec::new(), epoch: ZERO };
        line.arguments.iter().map(|argument| executor.evaluate(&argument.value, &path, ONE)).collect()
    }

    fn has_same_arguments(&self, pair: &ProcedurePair) -> bool {
        let mut stage = self.stage(Unfolding::Least);
        let [first, second] = Side::BOTH.map(|side| {
            let mut executor = Executor::new(&mut stage, side, None);
            let arguments = self.arguments(&mut executor, side);
            let shared: Vec<_> = pair.parameters.iter().map(|positions| arguments[positions[side]]).collect();
            (shared, executor.effects.fails)
        });
        first == second
    }

    fn does_the_same(&self, start: Start<'_>) -> bool {
        let code = Side::BOTH.map(|side| self.footprint(side, start));
        let attempts: &[Unfolding] = match code {
            _ if code.iter().any(|own| own.calls) => &[Unfolding::Least, Unfolding::Small, Unfolding::Most],
            _ if code.iter().any(|own| own.loops) => &[Unfolding::Least, Unfolding::Small],
            _ => &[Unfolding::Least],
        };
        attempts.iter().any(|&unfolding| self.attempt(&mut self.stage(unfolding), start) == Some(true))
    }

    fn footprint(&self, side: Side, start: Start<'_>) -> Footprint {
        let body = self.procedure(side, start).map_or(&[][..], |procedure| &procedure.body);
        Footprint::of(self.rebec.classes[side], body, self.work)
    }

    fn is_method(&self, start: Start<'_>) -> bool {
        matches!(start, Start::Call(pair) if rebec_procedures(self.rebec, pair)[First].kind == ProcKind::Method)
    }

    fn attempt<'s>(&'s self, stage: &mut Stage<'s>, start: Start<'_>) -> Option<bool> {
        let inputs = self.inputs(&mut stage.terms, start);
        let (first, before) = self.run(stage, First, start, &inputs, None)?;
        let (second, after) = self.run(stage, Second, start, &inputs, None)?;
        let delays = before.delays || after.delays;
        let is_method = self.is_method(start);
        let breaks = |terms: &mut Terms<'_>, [first, second]: [&Outcome; 2]| {
            if is_method {
                return first.may_differ_at_all(second, terms);
            }
            let differs = first.may_differ(second, terms);
            // A failure after a delay may never be reached, so it excuses nothing.
            let matters = if delays { differs } else { terms.ite(first.fails, ZERO, differs) };
            let one_fails = terms.differ(first.fails, second.fails);
            terms.or(matters, one_fails)
        };
        let goal = breaks(&mut stage.terms, [&first, &second]);
        if is_never(&stage.terms, goal)? {
            return Some(true);
        }
        // Each run of one version needs only some run of the other. That must not depend on choices after a delay.
        if delays || is_method {
            return Some(false);
        }
        for side in Side::BOTH {
            let runs = self.runs(stage, side, start, &inputs)?;
            let mut unmatched = ONE;
            for run in &runs {
                let broken =
                    breaks(&mut stage.terms, if side == First { [run, &second] } else { [&first, run] });
                unmatched = stage.terms.and(unmatched, broken);
            }
            if !is_never(&stage.terms, unmatched)? {
                return Some(false);
            }
        }
        Some(true)
    }

    /// One outcome for each combination of choices. `None` if there is no choice, or there are too many.
    fn runs<'s>(
        &'s self,
        stage: &mut Stage<'s>,
        side: Side,
        start: Start<'_>,
        inputs: &Inputs,
    ) -> Option<Vec<Outcome>> {
        Side::BOTH.into_iter().any(|side| self.footprint(side, start).chooses).then_some(())?;
        let mut outcomes = Vec::new();
        let mut picks = Vec::new();
        loop {
            let (outcome, effects) = self.run(stage, side, start, inputs, Some(&picks))?;
            let combinations =
                effects.dictated.iter().fold(1, |product: usize, &options| product.saturating_mul(options));
            (combinations.max(outcomes.len()) <= MOST_COMBINATIONS).then_some(())?;
            outcomes.push(outcome);
            picks.resize(effects.dictated.len(), 0);
            let Some(last) = (0..picks.len()).rfind(|&i| picks[i] + 1 < effects.dictated[i]) else {
                return Some(outcomes);
            };
            picks.truncate(last + 1);
            picks[last] += 1;
        }
    }

    fn procedure(&self, side: Side, start: Start<'_>) -> Option<&'a Procedure> {
        let id = match start {
            Start::Call(pair) => pair.ids[side],
            Start::Main => self.constructor(side)?,
        };
        Some(self.rebec.classes[side].procedure(id))
    }

    fn inputs(&self, terms: &mut Terms<'_>, start: Start<'_>) -> Inputs {
        let Start::Call(pair) = start else {
            return Inputs { fields: Vec::new(), parameters: Vec::new(), epoch: ZERO };
        };
        let epoch = if self.is_method(start) { terms.fresh() } else { ZERO };
        let mut unknown = |ty: &retwin_model::ir::Type| {
            let word = terms.fresh();
            terms.of_type(word, ty)
        };
        let class = self.rebec.classes[First];
        let fields =
            self.rebec.fields.iter().map(|ids| unknown(&class.fields[ids[First].index()].ty)).collect();
        let locals = &class.procedure(pair.ids[First]).locals;
        Inputs {
            fields,
            parameters: pair
                .parameters
                .iter()
                .map(|positions| unknown(&locals[positions[First]].ty))
                .collect(),
            epoch,
        }
    }

    /// Whether both versions start with this pair of fields equal, and must end so.
    fn shares(&self, start: Start<'_>, number: usize) -> bool {
        self.is_method(start) || self.rebec.keeps(number)
    }

    fn run<'s>(
        &'s self,
        stage: &mut Stage<'s>,
        side: Side,
        start: Start<'_>,
        inputs: &Inputs,
        picks: Option<&[usize]>,
    ) -> Option<(Outcome, Effects)> {
        let class = self.rebec.classes[side];
        let procedure = self.procedure(side, start);
        let mut path = Path {
            guard: ONE,
            fields: vec![ZERO; class.fields.len()],
            locals: Vec::new(),
            epoch: inputs.epoch,
        };
        if let (Start::Call(pair), Some(procedure)) = (start, procedure) {
            // Between servers, all that a slice does not keep is zero.
            let is_unknown = |retention| {
                retention == Retention::Kept || retention == Retention::Scratch && self.is_method(start)
            };
            for (i, field) in
                path.fields.iter_mut().enumerate().filter(|(i, _)| is_unknown(class.fields[*i].retention))
            {
                let number = self
                    .rebec
                    .field_number(side, FieldId::new(i))
                    .filter(|&number| self.shares(start, number));
                *field = number.map_or_else(|| stage.terms.fresh(), |number| inputs.fields[number]);
            }
            path.locals = (0..procedure.arity).map(|_| stage.terms.fresh()).collect();
            for (positions, &value) in pair.parameters.iter().zip(&inputs.parameters) {
                path.locals[positions[side]] = value;
            }
        }
        let mut executor = Executor::new(stage, side, picks);
        if let Some(procedure) = procedure {
            if matches!(start, Start::Main) {
                path.locals =
                    self.arguments(&mut executor, side).into_iter().map(|argument| argument.0).collect();
            }
            executor.run(procedure, &mut path)?;
        }
        let mut effects = executor.effects;
        let shared = self.rebec.fields.iter().enumerate().filter(|(number, _)| self.shares(start, *number));
        let fields = shared.map(|(_, ids)| ids[side].index());
        let mut values: Vec<_> =
            fields.map(|field| (path.fields[field], class.fields[field].ty.width())).collect();
        if let Some((procedure, result)) =
            procedure.and_then(|procedure| Some((procedure, procedure.result?)))
        {
            values.push((path.locals[result.index()], procedure.locals[result.index()].ty.width()));
        }
        Some((Outcome { values, events: std::mem::take(&mut effects.events), fails: effects.fails }, effects))
    }
}

/// Whether each parameter that both versions keep has one position in both.
fn keeps_positions(pair: &ProcedurePair) -> bool {
    pair.parameters.iter().all(|[first, second]| first == second)
}
