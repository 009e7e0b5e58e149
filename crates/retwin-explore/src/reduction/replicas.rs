//! Finds the rebecs of a slice that are interchangeable.
//!
//! Two are if exchanging their names everywhere gives the same program: they run the same code with the same
//! priority, arguments and bindings, nothing that runs names either but itself, and neither name can be observed.

use indexmap::IndexMap;
use retwin_model::ir::{
    Class, ClassId, Expr, KnownId, ProcId, Program, RebecId, Retention, SignatureId, StmtId, Var, walk,
};
use retwin_model::{Model, Observed};

use crate::{Hindrance, Obstruction, Unreduced};

/// Groups of interchangeable rebecs, and a model in which each group shares one class.
pub(crate) struct Replicas {
    pub(crate) model: Model,
    /// Each has two rebecs or more, in the order of `main`.
    pub(crate) groups: Vec<Vec<RebecId>>,
}

/// What a slice has kept of a class. Two cuts of one class are the same code if these are equal.
#[derive(PartialEq, Eq, Hash)]
struct Cut {
    procedures: Vec<SignatureId>,
    /// Each with whether each argument is a constant, as one that was cut away is.
    statements: Vec<(SignatureId, StmtId, Vec<bool>)>,
    /// Whether each state variable and parameter is kept, and whether it is used at all.
    variables: Vec<(bool, bool)>,
}

impl Cut {
    fn of(class: &Class) -> Self {
        let mut statements = Vec::new();
        for procedure in &class.procedures {
            walk(&procedure.body, &mut |stmt| {
                let is_cut = stmt
                    .arguments()
                    .iter()
                    .map(|argument| matches!(argument.value, Expr::Word(0) | Expr::Zeros(_)));
                statements.push((procedure.signature, stmt.id, is_cut.collect()));
            });
        }
        let variables =
            class.fields.iter().chain(class.procedures.iter().flat_map(|procedure| procedure.parameters()));
        Self {
            procedures: class.procedures.iter().map(|procedure| procedure.signature).collect(),
            statements,
            variables: variables
                .map(|v| (v.retention == Retention::Kept, v.retention != Retention::Unused))
                .collect(),
        }
    }
}

/// The known rebecs that the code of a class reads, and the rebecs that it names.
fn mentions(class: &Class) -> (Vec<KnownId>, Vec<RebecId>) {
    let mut known = Vec::new();
    let mut named = Vec::new();
    for procedure in &class.procedures {
        walk(&procedure.body, &mut |stmt| {
            stmt.walk_parts(|part| match part {
                Expr::Var(Var::Known(id)) => known.push(*id),
                Expr::Rebec(id) => named.push(*id),
                _ => {}
            });
        });
    }
    known.sort_unstable();
    known.dedup();
    (known, named)
}

/// A rebec, as another sees it.
#[derive(PartialEq, Eq, Hash)]
enum Reference {
    Own,
    Other(Option<RebecId>),
}

/// One part of a constructor's argument.
#[derive(PartialEq, Eq, Hash)]
enum Constant {
    Words(Vec<i64>),
    Text(String),
    Rebec(Reference),
}

/// The constants that make up a rebec's arguments. `None` if there is more to them.
fn constants(program: &Program, id: RebecId) -> Option<Vec<Constant>> {
    let mut parts = Vec::new();
    for argument in &program.rebec(id).arguments {
        if !argument.value.is_constant() {
            return None;
        }
        argument.value.walk(&mut |part| match part {
            Expr::Word(word) => parts.push(Constant::Words(vec![*word])),
            Expr::Table(words) => parts.push(Constant::Words(words.to_vec())),
            Expr::Zeros(width) => parts.push(Constant::Words(vec![0; *width as usize])),
            Expr::Text(text) => parts.push(Constant::Text(text.to_string())),
            Expr::Rebec(other) => parts.push(Constant::Rebec(reference(id, Some(*other)))),
            _ => {}
        });
    }
    Some(parts)
}

fn reference(own: RebecId, other: Option<RebecId>) -> Reference {
    if other == Some(own) { Reference::Own } else { Reference::Other(other) }
}

/// All that must be equal in replicas.
#[derive(PartialEq, Eq, Hash)]
struct Likeness {
    declared_class: ClassId,
    cut: Cut,
    constructor: Option<ProcId>,
    priority: Option<i32>,
    arguments: Vec<Constant>,
    bindings: Vec<Reference>,
}

impl Likeness {
    fn difference(&self, other: &Self) -> Option<Hindrance> {
        let differences = [
            (self.arguments != other.arguments || self.constructor != other.constructor, Hindrance::Argument),
            (self.bindings != other.bindings, Hindrance::Binding),
            (self.priority != other.priority, Hindrance::Priority),
            (self.cut != other.cut, Hindrance::Reference),
        ];
        differences.into_iter().find_map(|(differs, hindrance)| differs.then_some(hindrance))
    }
}

/// Each rebec that runs, with what it is like, or with why it is like no other.
fn candidates(
    model: &Model,
    observed: &Observed<'_>,
    watched: &[RebecId],
) -> Vec<(RebecId, Result<Likeness, Hindrance>)> {
    let program = model.program();
    let mut singled_out =
        vec![observed.shows_names(program).then_some(Hindrance::Observation); program.rebecs.len()];
    for (rebec, _) in &observed.messages {
        singled_out[rebec.index()] = Some(Hindrance::Observation);
    }
    for rebec in watched {
        singled_out[rebec.index()] = Some(Hindrance::Property);
    }
    let mut found = Vec::new();
    for (id, rebec) in program.rebecs().filter(|(id, _)| !program.class_of(*id).procedures.is_empty()) {
        let class = program.class_of(id);
        let (known, mut named) = mentions(class);
        let bound: Vec<_> = known
            .iter()
            .flat_map(|known| &rebec.known[class.known[known.index()].words()])
            .copied()
            .collect();
        let mut own_references: Vec<RebecId> = bound.iter().flatten().copied().collect();
        for argument in &rebec.arguments {
            argument.value.walk(&mut |part| {
                if let Expr::Rebec(other) = part {
                    own_references.push(*other);
                }
            });
        }
        named.extend(own_references.into_iter().filter(|&other| other != id));
        for other in named {
            singled_out[other.index()].get_or_insert(Hindrance::Reference);
        }
        let likeness = constants(program, id).ok_or(Hindrance::Argument).map(|arguments| Likeness {
            declared_class: model.declared().rebec(id).class,
            cut: Cut::of(class),
            constructor: rebec.constructor,
            priority: rebec.priority,
            arguments,
            bindings: bound.into_iter().map(|other| reference(id, other)).collect(),
        });
        found.push((id, likeness));
    }
    found.into_iter().map(|(id, likeness)| (id, singled_out[id.index()].map_or(likeness, Err))).collect()
}

impl Replicas {
    /// What tells apart the rebecs of the class that has the most which are not merged.
    pub(crate) fn obstruction(
        model: &Model,
        observed: &Observed<'_>,
        watched: &[RebecId],
    ) -> Option<Obstruction> {
        let candidates = candidates(model, observed, watched);
        let mut classes: IndexMap<ClassId, Vec<_>> = IndexMap::new();
        for candidate in &candidates {
            classes.entry(model.declared().rebec(candidate.0).class).or_default().push(candidate);
        }
        let strays = classes.iter().filter(|(_, rebecs)| rebecs.len() > 1).map(|(&class, rebecs)| {
            let usual = rebecs.iter().find_map(|(_, likeness)| likeness.as_ref().ok());
            let strays = rebecs.iter().filter_map(|(id, likeness)| match likeness {
                Ok(own) => Some((*id, own.difference(usual?)?)),
                Err(hindrance) => Some((*id, *hindrance)),
            });
            (class, strays.collect::<Vec<_>>())
        });
        let (class, strays) = strays.max_by_key(|(_, strays)| strays.len())?;
        let &(rebec, hindrance) = strays.first()?;
        let subject = Unreduced::Rebecs(model.declared().class(class).name.to_string());
        Some(Obstruction::new(model, subject, hindrance, model.program().rebec(rebec).span))
    }

    /// `None` if no two rebecs of the slice `model` are interchangeable.
    pub(crate) fn find(model: &Model, observed: &Observed<'_>, watched: &[RebecId]) -> Option<Self> {
        let program = model.program();
        let mut alike: IndexMap<Likeness, Vec<RebecId>> = IndexMap::new();
        for (id, likeness) in candidates(model, observed, watched) {
            if let Ok(likeness) = likeness {
                alike.entry(likeness).or_default().push(id);
            }
        }
        let groups: Vec<Vec<RebecId>> = alike.into_values().filter(|group| group.len() > 1).collect();
        if groups.is_empty() {
            return None;
        }
        let mut shared = program.clone();
        for group in &groups {
            for rebec in group {
                shared.rebecs[rebec.index()].class = program.rebec(group[0]).class;
            }
        }
        Some(Self { model: model.with_program(shared), groups })
    }
}
