//! Guesses what corresponds to what in two versions. Everything is proved under the guess, so a wrong one only
//! loses the proof.

use std::collections::VecDeque;
use std::hash::Hash;

use retwin_model::ir::{
    Class, ClassId, FieldId, ProcId, ProcKind, Procedure, Program, RebecId, Retention, Scalar, SignatureId,
    StmtKind, Variable, walk,
};
use retwin_model::{Model, Observed};
use rustc_hash::FxHashMap;

use crate::shape::Shape;

/// The old version or the new.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Side {
    Old,
    New,
}

impl Side {
    pub(crate) const BOTH: [Self; 2] = [Self::Old, Self::New];

    pub(crate) fn index(self) -> usize {
        self as usize
    }
}

/// Pairs off the items of two lists, in rounds.
struct Matcher {
    open: [Vec<usize>; 2],
    pairs: Vec<[usize; 2]>,
}

impl Matcher {
    fn new(open: [Vec<usize>; 2]) -> Self {
        Self { open, pairs: Vec::new() }
    }

    /// Pairs open items with equal keys, in order. `key` gets the side and the item.
    fn by<K: Hash + Eq>(&mut self, key: impl Fn(usize, usize) -> K) {
        let mut waiting: FxHashMap<K, VecDeque<usize>> = FxHashMap::default();
        for &new in &self.open[1] {
            waiting.entry(key(1, new)).or_default().push_back(new);
        }
        self.open[0].retain(|&old| {
            let partner = waiting.get_mut(&key(0, old)).and_then(VecDeque::pop_front);
            self.pairs.extend(partner.map(|new| [old, new]));
            partner.is_none()
        });
        self.open[1] = waiting.into_values().flatten().collect();
        self.open[1].sort_unstable();
    }

    fn pair_if_open(&mut self, pair: [usize; 2]) {
        if let [Ok(old), Ok(new)] = [0, 1].map(|side| self.open[side].binary_search(&pair[side])) {
            self.open[0].remove(old);
            self.open[1].remove(new);
            self.pairs.push(pair);
        }
    }
}

/// As much of a variable's type as two versions can share.
fn layout(variable: &Variable) -> (Scalar, &[u32]) {
    let scalar = if variable.ty.scalar.is_rebec() { Scalar::Rebec(None) } else { variable.ty.scalar };
    (scalar, variable.ty.sizes())
}

fn used(variables: &[Variable]) -> Vec<usize> {
    (0..variables.len()).filter(|&i| variables[i].retention != Retention::Unused).collect()
}

pub(crate) struct ProcedurePair {
    pub(crate) ids: [ProcId; 2],
    /// The positions of the parameters that both keep.
    pub(crate) parameters: Vec<[usize; 2]>,
}

pub(crate) struct RebecPair<'p> {
    pub(crate) ids: [RebecId; 2],
    pub(crate) classes: [&'p Class; 2],
    pub(crate) fields: Vec<[FieldId; 2]>,
    pub(crate) procedures: Vec<ProcedurePair>,
    /// By side and procedure.
    pub(crate) shapes: [Vec<Shape>; 2],
    /// Whether both slices have kept as many assertions. A slice keeps one only if it happens to have all that it
    /// reads, so otherwise they are left out, as they are when slices are matched.
    pub(crate) has_same_assertions: bool,
    /// By side and field: its place in `fields`.
    field_numbers: [Vec<Option<usize>>; 2],
    /// By side and procedure: its place in `procedures`.
    procedure_numbers: [Vec<Option<usize>>; 2],
}

fn places(count: usize, items: impl Iterator<Item = usize>) -> Vec<Option<usize>> {
    let mut places = vec![None; count];
    for (place, item) in items.enumerate() {
        places[item] = Some(place);
    }
    places
}

fn assertions(class: &Class) -> usize {
    let mut count = 0;
    for procedure in &class.procedures {
        walk(&procedure.body, &mut |stmt| count += usize::from(matches!(stmt.kind, StmtKind::Assert { .. })));
    }
    count
}

fn pair_parameters(procedures: [&Procedure; 2], shows_arguments: bool) -> Vec<[usize; 2]> {
    let parameters = procedures.map(Procedure::parameters);
    let mut matcher = Matcher::new(parameters.map(used));
    if shows_arguments {
        matcher.by(|side, i| (i, layout(&parameters[side][i])));
    } else {
        matcher.by(|side, i| (parameters[side][i].name.as_str(), layout(&parameters[side][i])));
        matcher.by(|side, i| layout(&parameters[side][i]));
    }
    matcher.pairs.sort_unstable();
    matcher.pairs
}

impl<'p> RebecPair<'p> {
    fn guess(programs: [&'p Program; 2], observed: [&Observed<'_>; 2], ids: [RebecId; 2]) -> Self {
        let classes = [0, 1].map(|side| programs[side].class_of(ids[side]));
        let shapes =
            classes.map(|class| class.procedures.iter().map(|own| Shape::of(class, own)).collect::<Vec<_>>());
        let procedure = |side: usize, i: usize| &*classes[side].procedures[i];
        let layouts = |side, i| procedure(side, i).parameters().iter().map(layout).collect::<Vec<_>>();
        let is_observed = |side: usize, i| {
            let own = procedure(side, i);
            own.kind == ProcKind::Server && observed[side].contains(ids[side], own.name.as_str())
        };
        // What can be seen of a procedure, or decides when it runs, must be equal.
        let role = |side: usize, i| {
            let own = procedure(side, i);
            let label = is_observed(side, i).then(|| {
                let arguments = observed[side].arguments.then(|| layouts(side, i));
                (programs[side].rebec(ids[side]).name.as_str(), own.name.as_str(), arguments)
            });
            (own.kind, own.priority, label)
        };
        let mut procedures = Matcher::new(classes.map(|class| (0..class.procedures.len()).collect()));
        procedures.by(|side, i| (role(side, i), procedure(side, i).name.as_str(), layouts(side, i)));
        procedures.by(|side, i| (role(side, i), procedure(side, i).name.as_str()));
        procedures.by(|side, i| (role(side, i), &shapes[side][i].tokens));
        procedures.by(|side, i| (role(side, i), layouts(side, i)));
        procedures.by(role);

        let field = |side: usize, i: usize| &classes[side].fields[i];
        let mut fields = Matcher::new(classes.map(|class| used(&class.fields)));
        fields.by(|side, i| (field(side, i).name.as_str(), layout(field(side, i))));
        for &[old, new] in &procedures.pairs {
            if !fields.open[0].is_empty() && shapes[0][old].tokens == shapes[1][new].tokens {
                for (old, new) in shapes[0][old].fields().zip(shapes[1][new].fields()) {
                    if layout(field(0, old.index())) == layout(field(1, new.index())) {
                        fields.pair_if_open([old.index(), new.index()]);
                    }
                }
            }
        }
        fields.by(|side, i| (layout(field(side, i)), field(side, i).retention == Retention::Kept));

        let with_parameters = |&[old, new]: &[usize; 2]| ProcedurePair {
            ids: [old, new].map(ProcId::new),
            parameters: pair_parameters(
                [procedure(0, old), procedure(1, new)],
                observed[0].arguments && is_observed(0, old),
            ),
        };
        Self {
            ids,
            classes,
            has_same_assertions: assertions(classes[0]) == assertions(classes[1]),
            field_numbers: [0, 1]
                .map(|side| places(classes[side].fields.len(), fields.pairs.iter().map(|pair| pair[side]))),
            procedure_numbers: [0, 1]
                .map(|side| places(shapes[side].len(), procedures.pairs.iter().map(|pair| pair[side]))),
            fields: fields.pairs.iter().map(|pair| pair.map(FieldId::new)).collect(),
            procedures: procedures.pairs.iter().map(with_parameters).collect(),
            shapes,
        }
    }

    pub(crate) fn field_number(&self, side: Side, field: FieldId) -> Option<usize> {
        self.field_numbers[side.index()][field.index()]
    }

    pub(crate) fn procedure_number(&self, side: Side, procedure: ProcId) -> Option<usize> {
        self.procedure_numbers[side.index()][procedure.index()]
    }

    /// Whether both versions carry this pair of fields from one server to the next.
    pub(crate) fn keeps(&self, number: usize) -> bool {
        (0..2).all(|side| {
            self.classes[side].fields[self.fields[number][side].index()].retention == Retention::Kept
        })
    }
}

/// What a send to one rebec leads to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Delivery {
    /// The receiver has no such server.
    Dropped,
    /// The numbers of a pair of rebecs, and of a pair of their procedures.
    To(usize, usize),
    /// The server has no counterpart.
    Unpaired,
}

pub(crate) struct Pairing<'p> {
    pub(crate) programs: [&'p Program; 2],
    pub(crate) rebecs: Vec<RebecPair<'p>>,
    /// By side and rebec: its place in `rebecs`.
    numbers: [Vec<Option<usize>>; 2],
}

impl<'p> Pairing<'p> {
    /// `None` if a rebec that starts to run has no counterpart.
    pub(crate) fn guess(sides: [(&'p Model, &Observed<'_>); 2]) -> Option<Self> {
        let programs = sides.map(|(model, _)| model.program());
        let observed = sides.map(|(_, observed)| observed);
        let rebec = |side: usize, i: usize| &programs[side].rebecs[i];
        let class = |side: usize, i: usize| programs[side].class(rebec(side, i).class);
        let mut matcher = Matcher::new(programs.map(|program| (0..program.rebecs.len()).collect()));
        matcher.by(|side, i| rebec(side, i).name.as_str());
        if !observed[0].shows_names(programs[0]) {
            matcher.by(|side, i| (class(side, i).name.as_str(), class(side, i).procedures.is_empty()));
            matcher.by(|side, i| class(side, i).servers().count());
            matcher.by(|side, i| class(side, i).procedures.is_empty());
        }
        let starts_alone =
            (0..2).any(|side| matcher.open[side].iter().any(|&i| rebec(side, i).constructor.is_some()));
        let is_ranked_alike = |&[old, new]: &[usize; 2]| {
            rebec(0, old).priority == rebec(1, new).priority
                || class(0, old).procedures.is_empty() && class(1, new).procedures.is_empty()
        };
        // In Core Rebeca the constructors send in the order of `main`.
        let sends_at_start = |side: usize, i: usize| {
            let mut sends = false;
            if let Some(own) = rebec(side, i).constructor.map(|id| class(side, i).procedure(id)) {
                walk(&own.body, &mut |stmt| {
                    sends |= matches!(stmt.kind, StmtKind::Send(_) | StmtKind::Call(_))
                });
            }
            sends
        };
        let mut senders: Vec<_> = matcher
            .pairs
            .iter()
            .filter(|pair| programs[0].is_core && (0..2).any(|side| sends_at_start(side, pair[side])))
            .collect();
        senders.sort_unstable();
        if programs[0].is_core != programs[1].is_core || !senders.is_sorted_by_key(|pair| pair[1]) {
            return None;
        }
        if starts_alone || !matcher.pairs.iter().all(is_ranked_alike) {
            return None;
        }
        let rebecs =
            matcher.pairs.iter().map(|pair| RebecPair::guess(programs, observed, pair.map(RebecId::new)));
        Some(Self {
            programs,
            rebecs: rebecs.collect(),
            numbers: [0, 1]
                .map(|side| places(programs[side].rebecs.len(), matcher.pairs.iter().map(|pair| pair[side]))),
        })
    }

    /// The integer that stands for a rebec. It is the same for counterparts, and only for them.
    pub(crate) fn word(&self, side: Side, rebec: Option<RebecId>) -> i32 {
        let Some(rebec) = rebec else { return 0 };
        match self.numbers[side.index()][rebec.index()] {
            Some(number) => number as i32 + 1,
            None => -1 - (2 * rebec.index() + side.index()) as i32,
        }
    }

    /// The rebec that an integer stands for.
    pub(crate) fn rebec(&self, side: Side, word: i32) -> Option<RebecId> {
        match word {
            0 => None,
            1.. => self.rebecs.get(word as usize - 1).map(|pair| pair.ids[side.index()]),
            _ => Some(RebecId::new((-1 - word) as usize / 2))
                .filter(|id| id.index() < self.numbers[side.index()].len()),
        }
    }

    pub(crate) fn delivery(&self, side: Side, receiver: RebecId, signature: SignatureId) -> Delivery {
        let Some(server) = self.programs[side.index()].class_of(receiver).find(signature) else {
            return Delivery::Dropped;
        };
        let number = self.numbers[side.index()][receiver.index()];
        let paired = number.and_then(|number| {
            Some(Delivery::To(number, self.rebecs[number].procedure_number(side, server)?))
        });
        paired.unwrap_or(Delivery::Unpaired)
    }

    /// The integers of the instances of a class, sorted.
    pub(crate) fn instances(&self, side: Side, class: ClassId) -> Vec<i32> {
        let program = self.programs[side.index()];
        let rebecs = program.rebecs().filter(|(id, _)| program.class_of(*id).lineage.contains(&class));
        let mut words: Vec<i32> = rebecs.map(|(id, _)| self.word(side, Some(id))).collect();
        words.sort_unstable();
        words
    }
}
