//! A condition in a form that is quick to evaluate on a state.
//!
//! The conditions of a file share one table of nodes, in which each definition stands once.

use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use retwin_explore::valuation::Reader;
use retwin_explore::{FailureKind, State};
use retwin_lts::Value;
use retwin_model::ir::{
    Binary, Expr, FieldId, Program, RebecId, Scalar, Unary, Var, Word, rebec_of_word, word_of_rebec,
};
use retwin_model::property::Terms;
use retwin_text::recurse;
use rustc_hash::FxHashMap;

/// Up to this depth an evaluation needs no check of the stack.
const SHALLOW: usize = 64;
/// A definition that takes more steps to evaluate is evaluated only once in each state.
const WORTH_REMEMBERING: usize = 32;

retwin_text::ids! {
    /// A place in the table.
    pub(super) struct TermId;
}

#[derive(Debug)]
pub(super) enum Array {
    Variable { rebec: RebecId, field: FieldId, offset: usize, name: String, scalar: Scalar },
    Table(Arc<[Word]>),
}

#[derive(Debug)]
pub(super) struct Subscript {
    index: TermId,
    length: u32,
    stride: u32,
}

#[derive(Debug)]
pub(super) enum Term {
    Word(Word),
    /// A variable that is no array has no subscripts.
    Read(Array, Vec<Subscript>),
    Unary(Unary, TermId),
    Binary(Binary, [TermId; 2]),
    Conditional([TermId; 3]),
    IsAmong(Vec<Word>, TermId),
    /// A long definition.
    Remembered(TermId),
}

impl Term {
    fn parts(&self) -> Vec<TermId> {
        match self {
            Self::Word(_) => Vec::new(),
            Self::Read(_, subscripts) => subscripts.iter().map(|subscript| subscript.index).collect(),
            Self::Unary(_, operand) | Self::IsAmong(_, operand) | Self::Remembered(operand) => vec![*operand],
            Self::Binary(_, parts) => parts.to_vec(),
            Self::Conditional(parts) => parts.to_vec(),
        }
    }
}

/// Fills the table.
pub(super) struct Compiler<'c> {
    program: &'c Program,
    table: Vec<Term>,
    /// By term: the steps that it takes, if what is remembered counts as one.
    costs: Vec<usize>,
    definitions: Vec<TermId>,
}

impl<'c> Compiler<'c> {
    pub(super) fn new(program: &'c Program) -> Self {
        Self { program, table: Vec::new(), costs: Vec::new(), definitions: Vec::new() }
    }

    pub(super) fn finish(self) -> Arc<[Term]> {
        self.table.into()
    }

    /// Adds an expression, after the definitions that are new. `None` if one has something that no condition can.
    pub(super) fn compile(&mut self, expr: &Expr, terms: &Terms) -> Option<TermId> {
        for definition in &terms.definitions[self.definitions.len()..] {
            let id = self.term(definition, terms)?;
            let is_long = self.costs[id.index()] > WORTH_REMEMBERING;
            let id = if is_long { self.add(Term::Remembered(id)) } else { id };
            self.definitions.push(id);
        }
        self.term(expr, terms)
    }

    fn add(&mut self, term: Term) -> TermId {
        let parts = if let Term::Remembered(_) = term { Vec::new() } else { term.parts() };
        self.costs.push(1 + parts.iter().map(|part| self.costs[part.index()]).sum::<usize>());
        self.table.push(term);
        TermId::new(self.table.len() - 1)
    }

    fn term(&mut self, expr: &Expr, terms: &Terms) -> Option<TermId> {
        let mut part = |expr| recurse(|| self.term(expr, terms));
        let term = match expr {
            Expr::Word(word) => Term::Word(*word),
            Expr::Rebec(rebec) => Term::Word(word_of_rebec(Some(*rebec))),
            Expr::Var(Var::Local(local)) => return self.definitions.get(local.index()).copied(),
            Expr::Choice(options) if options.len() == 1 => return part(&options[0]),
            Expr::Unary(op, operand) => Term::Unary(*op, part(operand)?),
            Expr::Binary(op, parts) => Term::Binary(*op, [part(&parts[0])?, part(&parts[1])?]),
            Expr::Conditional(parts) => {
                Term::Conditional([part(&parts[0])?, part(&parts[1])?, part(&parts[2])?])
            }
            Expr::InstanceOf(class, operand) => {
                let operand = part(operand)?;
                let instances = self
                    .program
                    .rebecs()
                    .filter(|(id, _)| self.program.class_of(*id).lineage.contains(class));
                Term::IsAmong(instances.map(|(id, _)| word_of_rebec(Some(id))).collect(), operand)
            }
            _ => self.read(expr, terms)?,
        };
        Some(self.add(term))
    }

    fn read(&mut self, expr: &Expr, terms: &Terms) -> Option<Term> {
        let array = match expr {
            Expr::Table(words) => Array::Table(words.clone()),
            Expr::Zeros(width) => Array::Table(vec![0; *width as usize].into()),
            Expr::Var(Var::Field(number)) => {
                let (rebec, field) = *terms.variables.get(number.index())?;
                let variable = &self.program.class_of(rebec).fields[field.index()];
                let name = format!("{}.{}", self.program.rebec(rebec).name, variable.name);
                Array::Variable {
                    rebec,
                    field,
                    offset: variable.offset as usize,
                    name,
                    scalar: variable.ty.scalar,
                }
            }
            Expr::Element(parts) => {
                let Term::Read(array, mut subscripts) = recurse(|| self.read(&parts.0, terms))? else {
                    return None;
                };
                let index = self.term(&parts.1.index, terms)?;
                subscripts.push(Subscript { index, length: parts.1.length, stride: parts.1.stride });
                return Some(Term::Read(array, subscripts));
            }
            _ => return None,
        };
        Some(Term::Read(array, Vec::new()))
    }
}

/// What a part that cannot be evaluated does to the whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Evaluation {
    /// The whole cannot be evaluated, as in a model.
    Strict,
    /// A condition that cannot be evaluated is passed over if the result is the same for either value of it. So
    /// `unknown || true` is true, as in Kleene's logic.
    ThreeValued,
}

/// A condition on one state.
#[derive(Clone, Debug)]
pub(crate) struct Condition {
    pub(super) table: Arc<[Term]>,
    pub(super) root: TermId,
    pub(super) evaluation: Evaluation,
}

/// What an evaluation has met.
#[derive(Default)]
pub(crate) struct Account {
    /// The variables and elements that it has read.
    pub(crate) values: IndexMap<String, Value>,
    /// The last division by zero or bad index.
    pub(crate) fault: Option<FailureKind>,
}

/// One evaluation.
struct Reading<'r> {
    condition: &'r Condition,
    reader: &'r Reader<'r>,
    remembered: FxHashMap<TermId, Option<Word>>,
    account: Option<&'r mut Account>,
}

impl Reading<'_> {
    /// `None` is a division by zero, or an index out of bounds.
    #[inline]
    fn word(&mut self, id: TermId, depth: usize) -> Option<Word> {
        match &self.condition.table[id.index()] {
            Term::Word(word) => Some(*word),
            term if depth < SHALLOW => self.compute(term, depth + 1),
            term => recurse(|| self.compute(term, depth)),
        }
    }

    fn compute(&mut self, term: &Term, depth: usize) -> Option<Word> {
        match *term {
            Term::Word(word) => Some(word),
            Term::Read(ref array, ref subscripts) => self.read(array, subscripts, depth),
            Term::Unary(op, operand) => Some(self.reader.unary(op, self.word(operand, depth)?)),
            Term::Binary(op, [left, right]) => {
                let result = self.reader.binary(op, self.word(left, depth)?, self.word(right, depth)?);
                result.or_else(|| self.fail(FailureKind::DivisionByZero))
            }
            Term::Conditional([test, yes, no]) => match self.word(test, depth) {
                Some(test) => self.word(if test == 0 { no } else { yes }, depth),
                None if self.condition.evaluation == Evaluation::Strict => None,
                None => {
                    let [yes, no] =
                        [self.word(yes, depth)?, self.word(no, depth)?].map(|word| self.reader.exact(word));
                    (yes == no).then_some(yes)
                }
            },
            Term::IsAmong(ref words, operand) => Some(words.contains(&self.word(operand, depth)?).into()),
            Term::Remembered(id) => self.remembered.get(&id).copied().unwrap_or_else(|| {
                let word = self.word(id, depth);
                *self.remembered.entry(id).or_insert(word)
            }),
        }
    }

    #[cold]
    fn fail(&mut self, fault: FailureKind) -> Option<Word> {
        self.account.as_mut()?.fault = Some(fault);
        None
    }

    fn read(&mut self, array: &Array, subscripts: &[Subscript], depth: usize) -> Option<Word> {
        let mut position = 0;
        let mut indices = String::new();
        for &Subscript { index, length, stride } in subscripts {
            let index = self.reader.exact(self.word(index, depth)?);
            if !(0..length.into()).contains(&index) {
                return self.fail(FailureKind::bad_index(index, length));
            }
            position += index as usize * stride as usize;
            if self.account.is_some() {
                indices += &format!("[{index}]");
            }
        }
        match array {
            Array::Table(words) => words.get(position).copied(),
            Array::Variable { rebec, offset, name, scalar, .. } => {
                let word = self.reader.word(*rebec, offset + position);
                if let Some(account) = &mut self.account {
                    account.values.insert(format!("{name}{indices}"), self.reader.value(*scalar, word));
                }
                Some(word)
            }
        }
    }
}

impl Condition {
    fn evaluate<'r>(&'r self, reader: &'r Reader<'r>, account: Option<&'r mut Account>) -> Option<bool> {
        let mut reading = Reading { condition: self, reader, remembered: FxHashMap::default(), account };
        reading.word(self.root, 0).map(|word| word != 0)
    }

    /// `None` if it cannot be evaluated.
    pub(crate) fn truth(&self, reader: &Reader<'_>) -> Option<bool> {
        self.evaluate(reader, None)
    }

    pub(crate) fn holds(&self, reader: &Reader<'_>) -> bool {
        self.truth(reader) == Some(true)
    }

    pub(crate) fn account(&self, state: &State) -> Account {
        let mut account = Account::default();
        self.evaluate(&Reader::new(state), Some(&mut account));
        account
    }

    /// Each term once, in an order that depends only on how they are joined.
    fn terms(&self) -> IndexSet<TermId> {
        let mut found = IndexSet::from([self.root]);
        let mut next = 0;
        while let Some(id) = found.get_index(next) {
            found.extend(self.table[id.index()].parts());
            next += 1;
        }
        found
    }

    /// The variables that it may read.
    pub(crate) fn variables(&self) -> impl Iterator<Item = (RebecId, FieldId)> {
        self.terms().into_iter().filter_map(|id| match self.table[id.index()] {
            Term::Read(Array::Variable { rebec, field, .. }, _) => Some((rebec, field)),
            _ => None,
        })
    }

    /// The rebecs that it has as values.
    pub(crate) fn rebecs(&self) -> impl Iterator<Item = RebecId> {
        let rebec = |id: TermId| {
            if let Term::Word(word) = self.table[id.index()] { rebec_of_word(word) } else { None }
        };
        self.terms().into_iter().filter_map(rebec)
    }

    /// Whether it is the same as `other`, which is about another version of the model, if variables and rebecs go by name.
    pub(crate) fn reads_like(&self, other: &Self, [own, others]: [&Program; 2]) -> bool {
        let same_word = |a: &Word, b: &Word| match (rebec_of_word(*a), rebec_of_word(*b)) {
            (Some(a), Some(b)) => own.rebec(a).name == others.rebec(b).name,
            _ => a == b,
        };
        let is_like = |pair: (&Term, &Term)| match pair {
            (Term::Word(a), Term::Word(b)) => same_word(a, b),
            (Term::Read(a, first), Term::Read(b, second)) => {
                let shape = |subscript: &Subscript| (subscript.length, subscript.stride);
                first.iter().map(shape).eq(second.iter().map(shape))
                    && match (a, b) {
                        (Array::Table(a), Array::Table(b)) => a == b,
                        (
                            Array::Variable { name: a, scalar: x, .. },
                            Array::Variable { name: b, scalar: y, .. },
                        ) => a == b && (x == y || x.is_rebec() && y.is_rebec()),
                        _ => false,
                    }
            }
            (Term::Unary(a, _), Term::Unary(b, _)) => a == b,
            (Term::Binary(a, _), Term::Binary(b, _)) => a == b,
            (Term::Conditional(_), Term::Conditional(_)) | (Term::Remembered(_), Term::Remembered(_)) => true,
            (Term::IsAmong(a, _), Term::IsAmong(b, _)) => {
                a.len() == b.len() && a.iter().zip(b).all(|(a, b)| same_word(a, b))
            }
            _ => false,
        };
        let (first, second) = (self.terms(), other.terms());
        let places = |term: &Term, all: &IndexSet<TermId>| {
            Vec::from_iter(term.parts().iter().map(|part| all.get_index_of(part)))
        };
        first.iter().zip(&second).all(|(a, b)| {
            let (a, b) = (&self.table[a.index()], &other.table[b.index()]);
            is_like((a, b)) && places(a, &first) == places(b, &second)
        })
    }
}
