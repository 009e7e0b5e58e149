//! Tells which step of the whole model is the one that a slice has taken.
//!
//! The states cannot tell, since a slice knows some integers only in part. But a slice keeps the places of its
//! statements, so the same options of the same choices lead to the same outcome.

use std::hash::BuildHasher;

use retwin_model::ir::{
    Program, RebecId, Retention, Scalar, SignatureId, Variable, Word, rebec_of_word, word_of_rebec,
};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::Step;
use crate::rebec::{self, Actor, Network, Outcome, PayloadId};
use crate::run::{Number, Pick};
use crate::search::RealNames;

/// The words of some variables. `None` stands for one that the slice does not know.
type Words = Vec<Option<Word>>;

/// A message, as far as the slice keeps it.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Pattern {
    receiver: RebecId,
    server: SignatureId,
    /// The arguments and the sender.
    words: Words,
}

/// What one rebec has done in a step of the slice.
pub(super) struct Likeness {
    pub(super) rebec: RebecId,
    /// `None` if it resumes, or is a constructor.
    taken: Option<Pattern>,
    picks: Vec<Pick>,
    /// The sum of the deadlines in its queue afterwards, which tells apart messages that differ in nothing else.
    deadlines: i64,
    /// Its variables afterwards and what it has sent, if it has chosen or if replicas have changed places.
    outcome: Option<(Words, Vec<Pattern>)>,
    /// Whether replicas have. The options of a choice among those have then changed places too.
    is_renamed: bool,
}

/// How well the choices of a run fit those of the slice.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Fit {
    /// It makes the same at the places where the slice makes any.
    #[default]
    Same,
    /// It makes them in the same order, among others in the same statements.
    Among,
    Other,
}

/// How far a step is from a likeness. The first field weighs most.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Distance {
    message: usize,
    renamed_outcome: usize,
    choices: usize,
    /// It tells which choices of a statement are the slice's, if that has dropped some.
    outcome: usize,
    deadlines: usize,
}

/// Reads the steps of a slice or of its model in the same terms.
struct View<'v> {
    network: &'v Network,
    slice: &'v Program,
    names: &'v RealNames<'v>,
}

fn differences(known: &Words, others: &Words) -> usize {
    known.iter().zip(others).filter(|(known, other)| known.is_some() && known != other).count()
}

impl View<'_> {
    fn rebec(&self, rebec: Option<RebecId>) -> Word {
        word_of_rebec(rebec.map(|rebec| self.names.id(rebec, self.network)))
    }

    fn words(&self, variables: &[Variable], words: &[Word]) -> Words {
        let kept = variables.iter().filter(|variable| variable.retention == Retention::Kept);
        let read = |(scalar, word): (Scalar, Word)| match scalar {
            // Each search numbers its strings in its own way.
            Scalar::Text => Some(FxBuildHasher.hash_one(self.network.machine.texts.get(word)) as Word),
            Scalar::Rebec(_) => Some(self.rebec(rebec_of_word(word))),
            Scalar::Int | Scalar::Timer if Number::is_symbolic(word) => None,
            _ => Some(word),
        };
        kept.flat_map(|variable| words[variable.words()].iter().map(|&word| (variable.ty.scalar, word)))
            .map(read)
            .collect()
    }

    /// `None` if the slice lacks the server.
    fn pattern(&self, actor: &Actor, payload: PayloadId) -> Option<Pattern> {
        let payload = actor.payloads.key(payload.index());
        let (receiver, server) =
            (self.names.id(actor.id, self.network), actor.class.procedure(payload.server).signature);
        let class = self.slice.class_of(receiver);
        let kept = class.procedure(class.find(server)?);
        let mut words = self.words(kept.parameters(), &payload.arguments);
        words.extend(kept.keeps_sender.then(|| Some(self.rebec(payload.sender))));
        Some(Pattern { receiver, server, words })
    }

    fn outcome(&self, actor: &Actor, step: &rebec::Step) -> (Words, Vec<Pattern>) {
        let local = actor.local(step.next);
        let posted = step.posts.iter().map(|post| *self.network.postings.key(post.posting.index()));
        let messages = posted.chain(local.queue.iter().map(|&message| (actor.slot, message)));
        (
            self.words(
                &self.slice.class_of(self.names.id(actor.id, self.network)).fields,
                actor.fields.key(local.fields.index()),
            ),
            messages
                .filter_map(|(slot, message)| self.pattern(self.network.actor(slot), message.payload))
                .collect(),
        )
    }
}

fn deadlines(actor: &Actor, step: &rebec::Step) -> i64 {
    actor.local(step.next).queue.iter().filter_map(|message| message.deadline()).fold(0, i64::wrapping_add)
}

impl Likeness {
    /// One for each rebec that runs in a step of `slice`.
    pub(super) fn all(step: &Step, slice: &Program, names: &RealNames<'_>) -> Vec<Self> {
        let view = View { network: step.network(), slice, names };
        let is_renamed = *names != RealNames::default();
        let likeness = |(actor, from, part): (&Actor, _, &rebec::Step)| Self {
            rebec: names.id(actor.id, view.network),
            taken: part.taken.and_then(|taken| view.pattern(actor, taken)),
            picks: if part.is_deterministic {
                Vec::new()
            } else {
                view.network.account(actor, from, part).picks
            },
            deadlines: deadlines(actor, part),
            outcome: (is_renamed || !part.is_deterministic).then(|| view.outcome(actor, part)),
            is_renamed,
        };
        step.parts().map(likeness).collect()
    }

    pub(super) fn bytes(&self) -> usize {
        let outcome =
            self.outcome.iter().flat_map(|(fields, sent)| sent.iter().map(|own| &own.words).chain([fields]));
        let words = outcome.chain(self.taken.iter().map(|own| &own.words));
        size_of::<Self>()
            + size_of_val(&self.picks[..])
            + words.map(|words| size_of::<Pattern>() + size_of_val(&words[..])).sum::<usize>()
    }

    /// Whether `step` is by this rebec, and starts the same server or resumes too.
    pub(super) fn is_like(&self, step: &Step) -> bool {
        step.mover() == Some(self.rebec) && step.server() == self.taken.as_ref().map(|taken| taken.server)
    }

    fn fit(&self, picks: &[Pick], places: &FxHashSet<(usize, u64)>) -> Fit {
        let mut rest = picks.iter();
        if picks.iter().filter(|pick| places.contains(&pick.place())).eq(&self.picks) {
            Fit::Same
        } else if self
            .picks
            .iter()
            .all(|own| rest.any(|pick| (pick.span, pick.option) == (own.span, own.option)))
        {
            Fit::Among
        } else {
            Fit::Other
        }
    }
}

/// Measures the steps from one state of the whole model against those of one cue.
pub(super) struct Comparison<'c> {
    cued: &'c [Likeness],
    slice: &'c Program,
    /// For each rebec and message, by outcome: the best fit of a run that leads to it.
    fits: FxHashMap<(RebecId, Option<PayloadId>), FxHashMap<Outcome, Fit>>,
}

impl<'c> Comparison<'c> {
    pub(super) fn new(cued: &'c [Likeness], slice: &'c Program) -> Self {
        Self { cued, slice, fits: FxHashMap::default() }
    }

    /// Also gives the message that the step takes, as the slice would have it.
    pub(super) fn distance(&mut self, step: &Step) -> (Distance, Option<Pattern>) {
        let view = View { network: step.network(), slice: self.slice, names: &RealNames::default() };
        let (mut distance, mut taken) = (Distance::default(), None);
        for (actor, from, part) in step.parts() {
            let Some(cued) = self.cued.iter().find(|cued| cued.rebec == actor.id) else { continue };
            taken = part.taken.and_then(|taken| view.pattern(actor, taken));
            if let Some((known, own)) = cued.taken.as_ref().zip(taken.as_ref()) {
                distance.message += differences(&known.words, &own.words);
            }
            if let Some((fields, messages)) = &cued.outcome {
                let own = view.outcome(actor, part);
                let is_lacking = |known: &&Pattern| {
                    !own.1.iter().any(|own| {
                        (own.receiver, own.server) == (known.receiver, known.server)
                            && differences(&known.words, &own.words) == 0
                    })
                };
                *(if cued.is_renamed { &mut distance.renamed_outcome } else { &mut distance.outcome }) +=
                    differences(fields, &own.0) + messages.iter().filter(is_lacking).count();
            }
            if !cued.picks.is_empty() {
                let fits = self.fits.entry((actor.id, part.taken)).or_insert_with(|| {
                    let places = cued.picks.iter().map(Pick::place).collect();
                    view.network.least_by_outcome(actor, from, part, |picks| cued.fit(picks, &places))
                });
                distance.choices +=
                    fits.get(&Outcome::new(actor, part.next, &part.posts)).copied().unwrap_or(Fit::Other)
                        as usize;
            }
            distance.deadlines += usize::from(deadlines(actor, part) != cued.deadlines);
        }
        (distance, taken)
    }
}
