//! Finds the rebecs of a slice that are interchangeable.
//!
//! Two are if exchanging their names everywhere gives the same program: they run the same code with the same
//! priority, arguments and bindings, nothing that runs names either but itself, and neither name can be observed.

use indexmap::IndexMap;
use retwin_model::ir::{Class, Expr, KnownId, Program, RebecId, Retention, SignatureId, StmtId, Var, walk};
use retwin_model::{Model, Observed};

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

impl Replicas {
    /// `None` if no two rebecs of the slice `model` are interchangeable.
    pub(crate) fn find(model: &Model, observed: &Observed<'_>, watched: &[RebecId]) -> Option<Self> {
        let program = model.program();
        if observed.shows_names(program) {
            return None;
        }
        let mut is_singled_out = vec![false; program.rebecs.len()];
        for rebec in observed.messages.iter().map(|(rebec, _)| rebec).chain(watched) {
            is_singled_out[rebec.index()] = true;
        }
        let mut alike: IndexMap<_, Vec<RebecId>> = IndexMap::new();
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
                is_singled_out[other.index()] = true;
            }
            let Some(arguments) = constants(program, id) else { continue };
            let bindings: Vec<Reference> = bound.into_iter().map(|other| reference(id, other)).collect();
            let declared_class = model.declared().rebec(id).class;
            let key =
                (declared_class, Cut::of(class), rebec.constructor, rebec.priority, arguments, bindings);
            alike.entry(key).or_default().push(id);
        }
        let mut groups: Vec<Vec<RebecId>> = alike.into_values().collect();
        for group in &mut groups {
            group.retain(|rebec| !is_singled_out[rebec.index()]);
        }
        groups.retain(|group| group.len() > 1);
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
