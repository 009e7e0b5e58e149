//! The messages that each part of a model can affect.
//!
//! This is all backward slices at once: each vertex gets the set of messages whose slice it is in.

use std::collections::VecDeque;
use std::fmt;

use fixedbitset::FixedBitSet;
use indexmap::IndexSet;
use retwin_ast::{Annotation, Declarator, Program, Variables, Visit, visit};
use retwin_model::ir::RebecId;
use retwin_model::{AnalysisError, DeclarationKind, Limit, Symbols};
use retwin_rdg::flow::{Kind, NodeIx};
use retwin_rdg::{Origin, Rdg};
use retwin_text::Span;
use rustc_hash::FxHashMap;

use crate::lines::Labels;
use crate::units::{Units, Vertex};
use crate::{Granularity, zeno};

/// The sets of all vertices may take so many bits together.
const MOST_BITS: usize = 1 << 33;

/// The messages that each part of a model's source can affect.
///
/// A message is affected by what is in its [slice](crate::Slice) per rebec, and by the declarations, constants and
/// bindings that this uses. What could stop the clock affects all messages, and so does a `@feature`.
///
/// ```
/// use retwin::Model;
/// use retwin::rdg::Rdg;
/// use retwin::slice::Influence;
/// use retwin::text::Span;
///
/// let text = "env int PAUSE = 5;
///     reactiveclass Bell(2) { Bell() { self.push(); } msgsrv push() { self.ring() after(PAUSE); } msgsrv ring() {} }
///     main { Bell door():(); }";
/// let model = Model::parse(text).unwrap();
/// let five = text.find('5').unwrap();
/// let influence = Influence::new(&Rdg::new(&model).unwrap()).unwrap();
/// assert_eq!(influence.messages(Span::new(five, five + 1)), [("door", "ring")]);
/// ```
#[derive(Clone)]
pub struct Influence {
    messages: Vec<(String, String)>,
    /// Sorted by span.
    pieces: Vec<Piece>,
}

#[derive(Clone)]
struct Piece {
    span: Span,
    /// The arguments within it, each of which is a piece of its own.
    holes: Vec<Span>,
    messages: FixedBitSet,
}

impl Influence {
    /// What affects whether and when messages are taken.
    pub fn new(rdg: &Rdg<'_>) -> Result<Self, AnalysisError> {
        Self::build(rdg, Arguments::Hidden)
    }

    /// What affects that, or their arguments.
    pub fn with_arguments(rdg: &Rdg<'_>) -> Result<Self, AnalysisError> {
        Self::build(rdg, Arguments::Observed)
    }

    /// Each rebec and server that some part of `span` can affect, in the order of [`Model::messages`].
    ///
    /// [`Model::messages`]: retwin_model::Model::messages
    pub fn messages(&self, span: Span) -> Vec<(&str, &str)> {
        let mut found = FixedBitSet::new();
        for piece in self.pieces.iter().take_while(|piece| piece.span.start() <= span.end()) {
            if piece.holds(span) {
                found.union_with(&piece.messages);
            }
        }
        found
            .ones()
            .map(|number| (self.messages[number].0.as_str(), self.messages[number].1.as_str()))
            .collect()
    }

    fn build(rdg: &Rdg<'_>, arguments: Arguments) -> Result<Self, AnalysisError> {
        let needs = Needs::new(Units::new(rdg.flow(), Granularity::Rebec), arguments)?;
        let model = rdg.model();
        let tree = retwin_parser::parse(model.source().text()).expect("the text of a model parses");
        let mut pieces = needs.pieces(&tree);
        let mut written = Written::default();
        written.visit_program(&tree);
        let mut all = FixedBitSet::with_capacity(needs.messages.len());
        all.insert_range(..);
        pieces.extend(written.features.iter().map(|&span| Piece::new(span, all.clone())));
        pieces.sort_by_key(|piece| piece.span);
        let declared = declarations(&pieces, &model.symbols(), &written);
        pieces.extend(declared);
        pieces.sort_by_key(|piece| piece.span);
        let name = |&(rebec, server): &(RebecId, &str)| {
            (model.program().rebec(rebec).name.to_string(), server.to_owned())
        };
        Ok(Self { messages: needs.messages.iter().map(name).collect(), pieces })
    }
}

impl fmt::Debug for Influence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Influence").field("messages", &self.messages).finish_non_exhaustive()
    }
}

impl Piece {
    fn new(span: Span, messages: FixedBitSet) -> Self {
        Self { span, holes: Vec::new(), messages }
    }

    fn holds(&self, span: Span) -> bool {
        self.span.overlaps(span) && !self.holes.iter().any(|hole| hole.overlaps(span) && hole.contains(span))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Arguments {
    Hidden,
    Observed,
}

/// For each vertex, the messages that need it.
struct Needs<'a> {
    units: Units<'a>,
    messages: IndexSet<(RebecId, &'a str)>,
    /// By rebec and node.
    sets: Vec<Vec<FixedBitSet>>,
}

impl<'a> Needs<'a> {
    fn new(units: Units<'a>, arguments: Arguments) -> Result<Self, AnalysisError> {
        let flow = units.flow;
        let mut messages = IndexSet::new();
        let mut roots = Vec::new();
        for (rebec, _) in flow.program.rebecs() {
            let graph = flow.class_of(rebec);
            for (id, server) in graph.class.servers() {
                let (number, _) = messages.insert_full((rebec, server.name.as_str()));
                let formals = (0..server.arity).filter(|_| arguments == Arguments::Observed);
                let nodes = formals.map(|i| graph.procedure(id).formal(i)).chain([graph.procedure(id).entry]);
                roots.extend(nodes.map(|node| ((units.unit(rebec), node), number..number + 1)));
            }
        }
        roots.extend(
            zeno::roots(flow).into_iter().map(|(rebec, node)| ((units.unit(rebec), node), 0..messages.len())),
        );
        let sizes = || units.units().map(|unit| units.graph(unit).nodes.len());
        if sizes().sum::<usize>().saturating_mul(messages.len()) > MOST_BITS {
            return Err(AnalysisError::TooLarge(Limit::GraphSize));
        }
        let mut sets: Vec<_> = sizes().map(|size| vec![FixedBitSet::new(); size]).collect();
        for ((unit, node), numbers) in &roots {
            let set = &mut sets[unit.index()][node.index()];
            set.grow(numbers.end);
            set.insert_range(numbers.clone());
        }
        let mut needs = Self { units, messages, sets };
        needs.spread(roots.into_iter().map(|(vertex, _)| vertex).collect());
        Ok(needs)
    }

    fn of(&self, (unit, node): Vertex) -> &FixedBitSet {
        &self.sets[unit.index()][node.index()]
    }

    fn spread(&mut self, mut open: VecDeque<Vertex>) {
        let mut is_open: Vec<_> =
            self.sets.iter().map(|sets| FixedBitSet::with_capacity(sets.len())).collect();
        while let Some(vertex @ (unit, node)) = open.pop_front() {
            is_open[unit.index()].remove(node.index());
            let own = self.of(vertex).clone();
            // A value that is passed to a method matters to the messages that need both the call and the parameter.
            let bindings = self.units.graph(unit).bindings(node).iter();
            let bound: Vec<_> = bindings
                .map(|binding| {
                    (binding.actual, self.of((unit, binding.call)) & self.of((unit, binding.formal)))
                })
                .collect();
            let mut add = |(unit, node): Vertex, messages: &FixedBitSet| {
                let set = &mut self.sets[unit.index()][node.index()];
                if !messages.is_subset(set) {
                    set.union_with(messages);
                    if !is_open[unit.index()].put(node.index()) {
                        open.push_back((unit, node));
                    }
                }
            };
            self.units.dependences(vertex, &mut |needed| add(needed, &own));
            for (actual, messages) in bound {
                add((unit, actual), &messages);
            }
        }
    }

    /// The statements, headers, labels and parts of `main`, each with the messages that need it.
    fn pieces(&self, tree: &Program) -> Vec<Piece> {
        let flow = self.units.flow;
        let mut by_span: FxHashMap<Span, Piece> = FxHashMap::default();
        let mut add = |span: Span, holes: Vec<Span>, vertex: Vertex| {
            let piece = by_span.entry(span).or_insert(Piece { span, holes, messages: FixedBitSet::new() });
            piece.messages.union_with(self.of(vertex));
        };
        let lines: FxHashMap<Span, _> = tree.main.iter().map(|line| (line.span, line)).collect();
        for (id, rebec) in flow.program.rebecs() {
            let (unit, graph) = (self.units.unit(id), flow.class_of(id));
            let bindings = lines.get(&rebec.span).map_or(&[][..], |line| &line.known[..]);
            for (node, own) in graph.nodes.iter().enumerate().map(|(i, own)| (NodeIx::new(i), own)) {
                let arguments = own.statement().map_or(&[][..], |stmt| stmt.arguments());
                let span = Origin::Member(rebec.class, node).span(flow);
                add(span, arguments.iter().map(|argument| argument.span).collect(), (unit, node));
                match own.kind {
                    Kind::Known(known) => {
                        // With a binding that a feature turns off, the positions tell nothing.
                        let words = graph.class.known[known.index()].words();
                        for binding in
                            if bindings.len() == rebec.known.len() { &bindings[words] } else { bindings }
                        {
                            add(binding.span, Vec::new(), (unit, node));
                        }
                    }
                    Kind::Formal(position) if own.procedure == rebec.constructor => {
                        add(rebec.arguments[position.index()].span, Vec::new(), (unit, node));
                    }
                    _ => {}
                }
            }
            let holes =
                bindings.iter().map(|binding| binding.span).chain(rebec.arguments.iter().map(|own| own.span));
            add(rebec.span, holes.collect(), (unit, NodeIx::CLASS));
        }
        let mut pieces: Vec<Piece> = by_span.into_values().collect();
        pieces.sort_by_key(|piece| piece.span);
        let labels = Labels::of(tree).0.into_iter().filter_map(|(owner, label)| {
            let piece = pieces.get(pieces.partition_point(|piece| piece.span.start() < owner))?;
            (piece.span.start() == owner).then(|| Piece::new(label, piece.messages.clone()))
        });
        let labels: Vec<Piece> = labels.collect();
        pieces.extend(labels);
        pieces
    }
}

/// What the graph has no nodes for.
#[derive(Default)]
struct Written {
    features: Vec<Span>,
    /// By the span of its name: each declarator with its value, and the type of its line.
    declarators: FxHashMap<Span, [Span; 2]>,
}

impl Visit<'_> for Written {
    fn visit_annotation(&mut self, annotation: &Annotation) {
        if annotation.name.as_str() == "feature" {
            self.features.extend(annotation.value.as_ref().map(|value| annotation.name.span.to(value.span)));
        }
    }

    fn visit_variables(&mut self, line: &Variables) {
        let spans = |own: &Declarator| (own.name.span, [own.span(), line.ty.name.span]);
        self.declarators.extend(line.declarators.iter().map(spans));
        visit::visit_variables(self, line);
    }
}

/// A declaration affects what its uses do. `pieces` is sorted.
fn declarations(pieces: &[Piece], symbols: &Symbols, written: &Written) -> Vec<Piece> {
    use DeclarationKind::{Class, Constant, Method, Rebec, Server};
    // For each piece, the furthest end of it and of those before it.
    let mut furthest: Vec<usize> = Vec::with_capacity(pieces.len());
    for piece in pieces {
        furthest.push(piece.span.end().max(furthest.last().copied().unwrap_or(0)));
    }
    let mut constants: Vec<Piece> = Vec::new();
    let mut declared = Vec::new();
    // Backwards, since a constant is used only by later ones.
    for declaration in
        symbols.declarations().iter().rev().filter(|own| !matches!(own.kind, Class | Server | Method | Rebec))
    {
        let mut messages = FixedBitSet::new();
        for &usage in symbols.references(declaration) {
            let first = furthest.partition_point(|&end| end <= usage.start());
            let around = pieces[first..].iter().take_while(|piece| piece.span.start() <= usage.start());
            let constant =
                constants.get(constants.partition_point(|piece| piece.span.start() > usage.start()));
            for piece in around.chain(constant).filter(|piece| piece.holds(usage)) {
                messages.union_with(&piece.messages);
            }
        }
        let [whole, ty] =
            written.declarators.get(&declaration.span).copied().unwrap_or([declaration.span; 2]);
        // The value of a local is a statement, which has a piece of its own.
        if declaration.kind == Constant {
            constants.push(Piece::new(whole, messages.clone()));
        }
        declared.extend([declaration.span, ty].map(|span| Piece::new(span, messages.clone())));
    }
    declared.extend(constants);
    declared
}
