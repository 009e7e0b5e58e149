//! Guesses what corresponds to what in two versions. Everything is proved under the guess, so a wrong one only
//! loses the proof.

use std::collections::VecDeque;
use std::hash::Hash;

use indexmap::IndexSet;
use retwin_model::ir::{
    Class, ClassId, FieldId, ProcId, ProcKind, Procedure, Program, RebecId, Retention, Scalar, SignatureId,
    StmtKind, Variable, walk,
};
use retwin_model::{Model, Observed};
use rustc_hash::FxHashMap;

use crate::shape::Shape;
use crate::side::Side::{self, First, Second};
use crate::work::Work;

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
    fn by<K: Hash + Eq>(&mut self, key: impl Fn(Side, usize) -> K) {
        let mut waiting: FxHashMap<K, VecDeque<usize>> = FxHashMap::default();
        for &second in &self.open[Second] {
            waiting.entry(key(Second, second)).or_default().push_back(second);
        }
        self.open[First].retain(|&first| {
            let partner = waiting.get_mut(&key(First, first)).and_then(VecDeque::pop_front);
            self.pairs.extend(partner.map(|second| [first, second]));
            partner.is_none()
        });
        self.open[Second] = waiting.into_values().flatten().collect();
        self.open[Second].sort_unstable();
    }

    fn pair_if_open(&mut self, pair: [usize; 2]) {
        if let [Ok(first), Ok(second)] = Side::BOTH.map(|side| self.open[side].binary_search(&pair[side])) {
            self.open[First].remove(first);
            self.open[Second].remove(second);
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

/// By procedure: its name, how many have that, and how many of those have fewer parameters.
fn overload_ranks(class: &Class) -> Vec<(&str, usize, usize)> {
    let mut sorted: Vec<_> = class.procedures.iter().map(|own| (own.name.as_str(), own.arity)).collect();
    sorted.sort_unstable();
    let before = |key| sorted.partition_point(|&other| other < key);
    let rank = |name, arity| {
        (name, before((name, usize::MAX)) - before((name, 0)), before((name, arity)) - before((name, 0)))
    };
    class.procedures.iter().map(|own| rank(own.name.as_str(), own.arity)).collect()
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
        let classes = Side::BOTH.map(|side| programs[side].class_of(ids[side]));
        let shapes =
            classes.map(|class| class.procedures.iter().map(|own| Shape::of(class, own)).collect::<Vec<_>>());
        let procedure = |side: Side, i: usize| &*classes[side].procedures[i];
        let layouts = |side, i| procedure(side, i).parameters().iter().map(layout).collect::<Vec<_>>();
        let is_observed = |side: Side, i| {
            let own = procedure(side, i);
            own.kind == ProcKind::Server && observed[side].contains(ids[side], own.name.as_str())
        };
        // What can be seen of a procedure, or decides when it runs, must be equal.
        let role = |side: Side, i| {
            let own = procedure(side, i);
            let label = is_observed(side, i).then(|| {
                let arguments = observed[side].arguments.then(|| layouts(side, i));
                (programs[side].rebec(ids[side]).name.as_str(), own.name.as_str(), arguments)
            });
            (own.kind, own.priority, label)
        };
        let mut procedures = Matcher::new(classes.map(|class| (0..class.procedures.len()).collect()));
        // If all overloads gain a parameter, one may get the types that another had. Their order by arity stays.
        let ranks = classes.map(overload_ranks);
        procedures.by(|side, i| (role(side, i), ranks[side][i], layouts(side, i)));
        procedures.by(|side, i| (role(side, i), ranks[side][i]));
        procedures.by(|side, i| (role(side, i), procedure(side, i).name.as_str(), layouts(side, i)));
        procedures.by(|side, i| (role(side, i), procedure(side, i).name.as_str()));
        procedures.by(|side, i| (role(side, i), &shapes[side][i].tokens));
        procedures.by(|side, i| (role(side, i), layouts(side, i)));
        procedures.by(role);

        let field = |side: Side, i: usize| &classes[side].fields[i];
        let mut fields = Matcher::new(classes.map(|class| used(&class.fields)));
        fields.by(|side, i| (field(side, i).name.as_str(), layout(field(side, i))));
        for &[first, second] in &procedures.pairs {
            if !fields.open[First].is_empty() && shapes[First][first].tokens == shapes[Second][second].tokens
            {
                for (first, second) in shapes[First][first].fields().zip(shapes[Second][second].fields()) {
                    if layout(field(First, first.index())) == layout(field(Second, second.index())) {
                        fields.pair_if_open([first.index(), second.index()]);
                    }
                }
            }
        }
        fields.by(|side, i| (layout(field(side, i)), field(side, i).retention == Retention::Kept));

        let with_parameters = |&[first, second]: &[usize; 2]| ProcedurePair {
            ids: [first, second].map(ProcId::new),
            parameters: pair_parameters(
                [procedure(First, first), procedure(Second, second)],
                observed[First].arguments && is_observed(First, first),
            ),
        };
        Self {
            ids,
            classes,
            has_same_assertions: assertions(classes[First]) == assertions(classes[Second]),
            field_numbers: Side::BOTH
                .map(|side| places(classes[side].fields.len(), fields.pairs.iter().map(|pair| pair[side]))),
            procedure_numbers: Side::BOTH
                .map(|side| places(shapes[side].len(), procedures.pairs.iter().map(|pair| pair[side]))),
            fields: fields.pairs.iter().map(|pair| pair.map(FieldId::new)).collect(),
            procedures: procedures.pairs.iter().map(with_parameters).collect(),
            shapes,
        }
    }

    pub(crate) fn field_number(&self, side: Side, field: FieldId) -> Option<usize> {
        self.field_numbers[side][field.index()]
    }

    pub(crate) fn procedure_number(&self, side: Side, procedure: ProcId) -> Option<usize> {
        self.procedure_numbers[side][procedure.index()]
    }

    /// Whether both versions carry this pair of fields from one server to the next.
    pub(crate) fn keeps(&self, number: usize) -> bool {
        Side::BOTH.into_iter().all(|side| {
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
    /// The integers of the instances of some class, sorted. Each list stands once.
    instance_lists: IndexSet<Vec<i32>>,
    /// By side and class with instances: its place in `instance_lists`.
    list_numbers: [FxHashMap<ClassId, usize>; 2],
}

impl<'p> Pairing<'p> {
    /// `None` if a rebec that starts to run has no counterpart.
    pub(crate) fn guess(sides: [(&'p Model, &Observed<'_>); 2], work: &Work) -> Option<Self> {
        let programs = sides.map(|(model, _)| model.program());
        let observed = sides.map(|(_, observed)| observed);
        let rebec = |side: Side, i: usize| &programs[side].rebecs[i];
        let class = |side: Side, i: usize| programs[side].class(rebec(side, i).class);
        let mut matcher = Matcher::new(programs.map(|program| (0..program.rebecs.len()).collect()));
        matcher.by(|side, i| rebec(side, i).name.as_str());
        if !observed[First].shows_names(programs[First]) {
            matcher.by(|side, i| (class(side, i).name.as_str(), class(side, i).procedures.is_empty()));
            matcher.by(|side, i| class(side, i).servers().count());
            matcher.by(|side, i| class(side, i).procedures.is_empty());
        }
        let starts_alone = Side::BOTH
            .into_iter()
            .any(|side| matcher.open[side].iter().any(|&i| rebec(side, i).constructor.is_some()));
        let is_ranked_alike = |&[first, second]: &[usize; 2]| {
            rebec(First, first).priority == rebec(Second, second).priority
                || class(First, first).procedures.is_empty() && class(Second, second).procedures.is_empty()
        };
        // In Core Rebeca the constructors send in the order of `main`.
        let sends_at_start = |side: Side, i: usize| {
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
            .filter(|pair| {
                programs[First].is_core && Side::BOTH.into_iter().any(|side| sends_at_start(side, pair[side]))
            })
            .collect();
        senders.sort_unstable();
        if programs[First].is_core != programs[Second].is_core
            || !senders.is_sorted_by_key(|pair| pair[Second])
        {
            return None;
        }
        if starts_alone || !matcher.pairs.iter().all(is_ranked_alike) {
            return None;
        }
        let mut rebecs = Vec::new();
        for pair in &matcher.pairs {
            let procedures = Side::BOTH.into_iter().flat_map(|side| &class(side, pair[side]).procedures);
            work.visit(procedures.map(|procedure| 1 + procedure.statement_count).sum())?;
            rebecs.push(RebecPair::guess(programs, observed, pair.map(RebecId::new)));
        }
        let mut pairing = Self {
            programs,
            rebecs,
            instance_lists: IndexSet::new(),
            list_numbers: Default::default(),
            numbers: Side::BOTH
                .map(|side| places(programs[side].rebecs.len(), matcher.pairs.iter().map(|pair| pair[side]))),
        };
        for side in Side::BOTH {
            pairing.list_instances(side);
        }
        Some(pairing)
    }

    fn list_instances(&mut self, side: Side) {
        let program = self.programs[side];
        let mut lists: FxHashMap<ClassId, Vec<i32>> = FxHashMap::default();
        for (id, _) in program.rebecs() {
            for &class in &program.class_of(id).lineage {
                lists.entry(class).or_default().push(self.word(side, Some(id)));
            }
        }
        for (class, mut words) in lists {
            words.sort_unstable();
            self.list_numbers[side].insert(class, self.instance_lists.insert_full(words).0);
        }
    }

    /// The integer that stands for a rebec. It is the same for counterparts, and only for them.
    pub(crate) fn word(&self, side: Side, rebec: Option<RebecId>) -> i32 {
        let Some(rebec) = rebec else { return 0 };
        match self.numbers[side][rebec.index()] {
            Some(number) => number as i32 + 1,
            None => -1 - (2 * rebec.index() + side as usize) as i32,
        }
    }

    /// The rebec that an integer stands for.
    pub(crate) fn rebec(&self, side: Side, word: i32) -> Option<RebecId> {
        match word {
            0 => None,
            1.. => self.rebecs.get(word as usize - 1).map(|pair| pair.ids[side]),
            _ => Some(RebecId::new((-1 - word) as usize / 2))
                .filter(|id| id.index() < self.numbers[side].len()),
        }
    }

    pub(crate) fn delivery(&self, side: Side, receiver: RebecId, signature: SignatureId) -> Delivery {
        let Some(server) = self.programs[side].class_of(receiver).find(signature) else {
            return Delivery::Dropped;
        };
        let number = self.numbers[side][receiver.index()];
        let paired = number.and_then(|number| {
            Some(Delivery::To(number, self.rebecs[number].procedure_number(side, server)?))
        });
        paired.unwrap_or(Delivery::Unpaired)
    }

    /// The integers of the instances of a class, sorted.
    pub(crate) fn instances(&self, side: Side, class: ClassId) -> &[i32] {
        self.list_numbers[side].get(&class).map_or(&[], |&number| &self.instance_lists[number])
    }

    pub(crate) fn have_same_instances(&self, classes: [ClassId; 2]) -> bool {
        let [first, second] = Side::BOTH.map(|side| self.list_numbers[side].get(&classes[side]));
        first == second
    }
}
