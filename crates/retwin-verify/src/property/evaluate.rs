//! A condition in a form that is quick to evaluate on a state.

use std::sync::Arc;

use retwin_explore::State;
use retwin_explore::survey::Reader;
use retwin_lts::Value;
use retwin_model::ir::{
    Binary, Expr, Program, RebecId, Scalar, Type, Unary, Var, Word, rebec_of_word, word_of_rebec,
};
use retwin_text::recurse;

/// Up to this depth an evaluation needs no check of the stack.
const SHALLOW: usize = 64;

#[derive(Clone, Copy, Debug)]
pub(super) enum Place {
    /// A rebec, and the first word of one of its state variables.
    Variable(RebecId, usize),
    /// The rebec itself.
    Rebec(RebecId),
}

/// Something that a property file names.
pub(super) struct Input {
    pub(super) name: String,
    pub(super) place: Place,
    pub(super) ty: Type,
}

#[derive(Debug)]
enum Array {
    Variable { rebec: RebecId, offset: usize, name: String, scalar: Scalar },
    Table(Arc<[Word]>),
}

#[derive(Debug)]
enum Node {
    Word(Word),
    /// Each subscript has its length and its stride. A variable that is no array has none.
    Read(Array, Vec<(Node, u32, u32)>),
    Unary(Unary, Box<Node>),
    Binary(Binary, Box<[Node; 2]>),
    Conditional(Box<[Node; 3]>),
    IsAmong(Vec<Word>, Box<Node>),
}

#[derive(Debug)]
pub(crate) struct Condition(Node);

struct Compiler<'c> {
    inputs: &'c [Input],
    program: &'c Program,
}

impl Compiler<'_> {
    fn node(&self, expr: &Expr) -> Option<Node> {
        recurse(|| {
            Some(match expr {
                Expr::Word(word) => Node::Word(*word),
                Expr::Table(words) => Node::Read(Array::Table(words.clone()), Vec::new()),
                Expr::Zeros(width) => Node::Read(Array::Table(vec![0; *width as usize].into()), Vec::new()),
                Expr::Var(Var::Field(field)) => match self.inputs.get(field.index())? {
                    Input { place: Place::Rebec(rebec), .. } => Node::Word(word_of_rebec(Some(*rebec))),
                    &Input { place: Place::Variable(rebec, offset), ref name, ref ty } => Node::Read(
                        Array::Variable { rebec, offset, name: name.clone(), scalar: ty.scalar },
                        Vec::new(),
                    ),
                },
                Expr::Element(parts) => {
                    let Node::Read(array, mut subscripts) = self.node(&parts.0)? else { return None };
                    subscripts.push((self.node(&parts.1.index)?, parts.1.length, parts.1.stride));
                    Node::Read(array, subscripts)
                }
                Expr::Unary(op, operand) => Node::Unary(*op, self.node(operand)?.into()),
                Expr::Binary(op, parts) => {
                    Node::Binary(*op, [self.node(&parts[0])?, self.node(&parts[1])?].into())
                }
                Expr::Conditional(parts) => Node::Conditional(
                    [self.node(&parts[0])?, self.node(&parts[1])?, self.node(&parts[2])?].into(),
                ),
                Expr::InstanceOf(class, operand) => {
                    let instances = self
                        .program
                        .rebecs()
                        .filter(|(id, _)| self.program.class_of(*id).lineage.contains(class));
                    Node::IsAmong(
                        instances.map(|(id, _)| word_of_rebec(Some(id))).collect(),
                        self.node(operand)?.into(),
                    )
                }
                _ => return None,
            })
        })
    }
}

/// One evaluation.
struct Reading<'r> {
    reader: &'r Reader<'r>,
    /// If set, it gets what is read.
    values: Option<Vec<(String, Value)>>,
}

impl Reading<'_> {
    /// `None` is a division by zero, or an index out of bounds.
    #[inline]
    fn word(&mut self, node: &Node, depth: usize) -> Option<Word> {
        match node {
            Node::Word(word) => Some(*word),
            _ if depth < SHALLOW => self.compute(node, depth + 1),
            _ => recurse(|| self.compute(node, depth)),
        }
    }

    fn compute(&mut self, node: &Node, depth: usize) -> Option<Word> {
        match node {
            Node::Word(word) => Some(*word),
            Node::Read(array, subscripts) => self.read(array, subscripts, depth),
            Node::Unary(op, operand) => Some(self.reader.unary(*op, self.word(operand, depth)?)),
            Node::Binary(op, parts) => {
                self.reader.binary(*op, self.word(&parts[0], depth)?, self.word(&parts[1], depth)?)
            }
            Node::Conditional(parts) => {
                let branch = if self.word(&parts[0], depth)? == 0 { 2 } else { 1 };
                self.word(&parts[branch], depth)
            }
            Node::IsAmong(words, operand) => Some(words.contains(&self.word(operand, depth)?).into()),
        }
    }

    fn read(&mut self, array: &Array, subscripts: &[(Node, u32, u32)], depth: usize) -> Option<Word> {
        let mut position = 0;
        let mut indices = String::new();
        for (index, length, stride) in subscripts {
            let index = u32::try_from(self.reader.exact(self.word(index, depth)?))
                .ok()
                .filter(|index| index < length)?;
            position += (index * stride) as usize;
            if self.values.is_some() {
                indices += &format!("[{index}]");
            }
        }
        match array {
            Array::Table(words) => words.get(position).copied(),
            Array::Variable { rebec, offset, name, scalar } => {
                let word = self.reader.word(*rebec, offset + position);
                if let Some(values) = &mut self.values {
                    let entry = (format!("{name}{indices}"), self.reader.value(*scalar, word));
                    values.extend((!values.contains(&entry)).then_some(entry));
                }
                Some(word)
            }
        }
    }
}

impl Condition {
    /// `None` if the expression has something that no assertion can.
    pub(super) fn new(expr: &Expr, inputs: &[Input], program: &Program) -> Option<Self> {
        Compiler { inputs, program }.node(expr).map(Self)
    }

    pub(crate) fn holds(&self, reader: &Reader<'_>) -> bool {
        Reading { reader, values: None }.word(&self.0, 0).is_some_and(|word| word != 0)
    }

    pub(crate) fn values(&self, state: &State) -> Vec<(String, Value)> {
        let mut reading = Reading { reader: &Reader::new(state), values: Some(Vec::new()) };
        reading.word(&self.0, 0);
        reading.values.unwrap_or_default()
    }

    /// Its value, if it is a constant.
    pub(super) fn constant(&self) -> Option<Word> {
        if let Node::Word(word) = self.0 { Some(word) } else { None }
    }

    /// Each node before those within it.
    fn nodes(&self) -> impl Iterator<Item = &Node> {
        let mut open = vec![&self.0];
        std::iter::from_fn(move || {
            let node = open.pop()?;
            match node {
                Node::Word(_) => {}
                Node::Read(_, subscripts) => open.extend(subscripts.iter().map(|(index, ..)| index)),
                Node::Unary(_, operand) | Node::IsAmong(_, operand) => open.push(operand),
                Node::Binary(_, parts) => open.extend(parts.iter()),
                Node::Conditional(parts) => open.extend(parts.iter()),
            }
            Some(node)
        })
    }

    /// The variables that it may read, each by its rebec and its first word.
    pub(crate) fn variables(&self) -> impl Iterator<Item = (RebecId, usize)> {
        self.nodes().filter_map(|node| match node {
            Node::Read(Array::Variable { rebec, offset, .. }, _) => Some((*rebec, *offset)),
            _ => None,
        })
    }

    /// The rebecs that it has as values.
    pub(crate) fn rebecs(&self) -> impl Iterator<Item = RebecId> {
        self.nodes().filter_map(|node| if let Node::Word(word) = node { rebec_of_word(*word) } else { None })
    }

    /// Whether it is the same as `other`, which is about another version of the model, if variables and rebecs go by name.
    pub(crate) fn reads_like(&self, other: &Self, [own, others]: [&Program; 2]) -> bool {
        let same_word = |a: &Word, b: &Word| match (rebec_of_word(*a), rebec_of_word(*b)) {
            (Some(a), Some(b)) => own.rebec(a).name == others.rebec(b).name,
            _ => a == b,
        };
        let is_like = |pair: (&Node, &Node)| match pair {
            (Node::Word(a), Node::Word(b)) => same_word(a, b),
            (Node::Read(a, first), Node::Read(b, second)) => {
                first.iter().map(|own| (own.1, own.2)).eq(second.iter().map(|own| (own.1, own.2)))
                    && match (a, b) {
                        (Array::Table(a), Array::Table(b)) => a == b,
                        (
                            Array::Variable { name: a, scalar: x, .. },
                            Array::Variable { name: b, scalar: y, .. },
                        ) => a == b && (x == y || x.is_rebec() && y.is_rebec()),
                        _ => false,
                    }
            }
            (Node::Unary(a, _), Node::Unary(b, _)) => a == b,
            (Node::Binary(a, _), Node::Binary(b, _)) => a == b,
            (Node::Conditional(_), Node::Conditional(_)) => true,
            (Node::IsAmong(a, _), Node::IsAmong(b, _)) => {
                a.len() == b.len() && a.iter().zip(b).all(|(a, b)| same_word(a, b))
            }
            _ => false,
        };
        self.nodes().zip(other.nodes()).all(is_like)
    }
}
