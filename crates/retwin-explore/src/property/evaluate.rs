//! An assertion in a form that is quick to evaluate on a state.

use std::sync::Arc;

use retwin_lts::Value;
use retwin_model::ir::{Binary, Expr, Program, RebecId, Scalar, Type, Unary, Var, Word, word_of_rebec};
use retwin_text::recurse;

use crate::State;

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
pub(super) struct Condition(Node);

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
    state: &'r State,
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
            Node::Unary(op, operand) => Some(op.apply(self.word(operand, depth)?)),
            Node::Binary(op, parts) => op.apply(self.word(&parts[0], depth)?, self.word(&parts[1], depth)?),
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
            let index = u32::try_from(self.word(index, depth)?).ok().filter(|index| index < length)?;
            position += (index * stride) as usize;
            if self.values.is_some() {
                indices += &format!("[{index}]");
            }
        }
        match array {
            Array::Table(words) => words.get(position).copied(),
            Array::Variable { rebec, offset, name, scalar } => {
                let word = self.state.word(*rebec, offset + position);
                if let Some(values) = &mut self.values {
                    let entry =
                        (format!("{name}{indices}"), self.state.rules.network.value(*scalar, &[], &[word]));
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

    pub(super) fn holds(&self, state: &State) -> bool {
        Reading { state, values: None }.word(&self.0, 0).is_some_and(|word| word != 0)
    }

    pub(super) fn values(&self, state: &State) -> Vec<(String, Value)> {
        let mut reading = Reading { state, values: Some(Vec::new()) };
        reading.word(&self.0, 0);
        reading.values.unwrap_or_default()
    }
}
