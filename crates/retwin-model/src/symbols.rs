//! What the names of a checked model refer to, and the types of its expressions.

use std::cmp::Reverse;

use retwin_ast::{self as ast, Global, Member, Name, ProcedureKind, Spanned, Visit, visit};
use retwin_text::Span;

use crate::check::Record;
use crate::ir::{Program, Scalar};

/// What a declaration declares.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DeclarationKind {
    /// An `env` constant.
    Constant,
    /// A `featurevar`.
    Feature,
    /// A class or an interface. The name of a constructor refers to its class.
    Class,
    /// A known rebec.
    KnownRebec,
    /// A state variable.
    StateVariable,
    /// A message server.
    Server,
    /// A local method.
    Method,
    /// A formal parameter.
    Parameter,
    /// A local variable.
    Local,
    /// A rebec of `main`.
    Rebec,
}

/// A name, where it is declared.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Declaration {
    /// The name.
    pub name: Name,
    /// What it names.
    pub kind: DeclarationKind,
    /// The bytes of the name.
    pub span: Span,
    /// The class that it is in.
    pub class: Option<Name>,
    /// The constructor, server or method that it is in.
    pub procedure: Option<Name>,
}

/// What the names of a [`Model`](crate::Model) refer to, and the types of its expressions.
///
/// Code that a `@feature` turns off is not checked, so the names in it refer to nothing.
///
/// ```
/// use retwin::Model;
/// use retwin::model::DeclarationKind;
///
/// let text = "reactiveclass Bell(2) { statevars { byte n; } msgsrv ring() { n = (byte) (n * 0.5); } } main {}";
/// let symbols = Model::parse(text).unwrap().symbols();
/// let declaration = symbols.declaration_at(text.find("n *").unwrap()).unwrap();
/// assert_eq!(declaration.kind, DeclarationKind::StateVariable);
/// assert_eq!(symbols.references(declaration).len(), 2);
/// assert_eq!(symbols.type_at(text.find('*').unwrap()).unwrap().to_string(), "double");
/// ```
#[derive(Clone, Debug)]
pub struct Symbols {
    /// In the order of the text.
    declarations: Vec<Declaration>,
    /// By declaration.
    references: Vec<Vec<Span>>,
    /// By declaration: the first of those that override one another.
    families: Vec<usize>,
    /// Each declared or used name with its declaration, in the order of the text.
    names: Vec<(Span, usize)>,
    /// Outer expressions come before inner ones.
    expressions: Vec<Expression>,
}

#[derive(Clone, Debug)]
struct Expression {
    span: Span,
    ty: ast::Type,
    /// The expression around it.
    parent: Option<usize>,
}

impl Symbols {
    pub(crate) fn new(tree: &ast::Program, text: &str, program: &Program, record: Record) -> Self {
        let mut collector =
            Collector { found: Vec::new(), kind: DeclarationKind::Constant, class: None, procedure: None };
        collector.visit_program(tree);
        let declarations = collector.found;
        let number = |end: usize| declarations.binary_search_by_key(&end, |own| own.span.end()).ok();
        let mut names: Vec<(Span, usize)> = Vec::new();
        for (span, end) in record.uses {
            names.extend(number(end).map(|number| (bare(span, text), number)));
        }
        names.sort_unstable();
        names.dedup();
        let mut references = vec![Vec::new(); declarations.len()];
        for &(span, number) in &names {
            references[number].push(span);
        }
        names.extend(declarations.iter().enumerate().map(|(number, own)| (own.span, number)));
        names.sort_unstable();
        let overrides = record.overrides.iter().filter_map(|ends| number(ends[0]).zip(number(ends[1])));
        let families = families(declarations.len(), overrides);
        Self { references, families, names, expressions: expressions(record.types, program), declarations }
    }

    /// All declarations, in the order of the text.
    pub fn declarations(&self) -> &[Declaration] {
        &self.declarations
    }

    /// The declaration that the name at this offset refers to, or is. `None` for what is built in.
    pub fn declaration_at(&self, offset: usize) -> Option<&Declaration> {
        let (span, number) =
            self.names[..self.names.partition_point(|(span, _)| span.start() <= offset)].last()?;
        (offset < span.end()).then(|| &self.declarations[*number])
    }

    /// The names that refer to a declaration, in the order of the text. A send refers to the server that the
    /// receiver's declared type has.
    pub fn references(&self, declaration: &Declaration) -> &[Span] {
        self.number(declaration).map_or(&[], |number| &self.references[number])
    }

    /// All that must be renamed together with a declaration: itself, the servers or methods that override it or that
    /// it overrides, and the references to any of them.
    pub fn occurrences(&self, declaration: &Declaration) -> Vec<Span> {
        let family = self.number(declaration).map(|number| self.families[number]);
        self.names
            .iter()
            .filter(|(_, number)| Some(self.families[*number]) == family)
            .map(|(span, _)| *span)
            .collect()
    }

    /// The type of the innermost expression at this offset.
    pub fn type_at(&self, offset: usize) -> Option<&ast::Type> {
        self.type_of(Span::new(offset, offset + 1))
    }

    /// The type of the innermost expression that holds all of `span`. That of the literal `null` is called `null`,
    /// and that of a send `void`.
    pub fn type_of(&self, span: Span) -> Option<&ast::Type> {
        let last = self.expressions.partition_point(|expr| expr.span.start() <= span.start()).checked_sub(1);
        let outwards = std::iter::successors(last, |&inner| self.expressions[inner].parent);
        outwards
            .map(|number| &self.expressions[number])
            .find(|expr| expr.span.contains(span))
            .map(|expr| &expr.ty)
    }

    fn number(&self, declaration: &Declaration) -> Option<usize> {
        self.declarations.binary_search_by_key(&declaration.span, |own| own.span).ok()
    }
}

/// The name in `span`, without any parentheses round it.
fn bare(span: Span, text: &str) -> Span {
    let written = &text[span.range()];
    let name = retwin_parser::tokens(written).into_iter().find(|token| &written[token.range()] != "(");
    name.map_or(span, |name| Span::new(span.start() + name.start(), span.start() + name.end()))
}

/// For each of `count` items, the first that the pairs join it to.
fn families(count: usize, pairs: impl Iterator<Item = (usize, usize)>) -> Vec<usize> {
    let mut parents: Vec<usize> = (0..count).collect();
    for pair in pairs {
        let [a, b] = [pair.0, pair.1].map(|mut item| {
            while parents[item] != item {
                parents[item] = parents[parents[item]];
                item = parents[item];
            }
            item
        });
        parents[a.max(b)] = a.min(b);
    }
    for item in 0..count {
        parents[item] = parents[parents[item]];
    }
    parents
}

fn expressions(mut types: Vec<(Span, crate::ir::Type)>, program: &Program) -> Vec<Expression> {
    // Of two with one span, the later was lowered from the earlier.
    types.reverse();
    types.sort_by_key(|(span, _)| (span.start(), Reverse(span.end())));
    types.dedup_by_key(|(span, _)| *span);
    let mut expressions: Vec<Expression> = Vec::new();
    for (span, ty) in types.into_iter().filter(|(_, ty)| ty.scalar != Scalar::Unknown) {
        let mut outwards =
            std::iter::successors(expressions.len().checked_sub(1), |&inner| expressions[inner].parent);
        let parent = outwards.find(|&outer| expressions[outer].span.contains(span));
        let name = Spanned::new(program.type_name(&ty.scalar.into()).as_str().into(), Span::default());
        expressions.push(Expression { span, ty: ast::Type::new(name, false, ty.sizes().to_vec()), parent });
    }
    expressions
}

struct Collector<'t> {
    found: Vec<Declaration>,
    /// What a declarator declares here.
    kind: DeclarationKind,
    class: Option<&'t Name>,
    procedure: Option<&'t Name>,
}

impl Collector<'_> {
    fn declare(&mut self, name: &Spanned<Name>, kind: DeclarationKind) {
        let (class, procedure) = (self.class.cloned(), self.procedure.cloned());
        self.found.push(Declaration { name: name.node.clone(), kind, span: name.span, class, procedure });
    }
}

impl<'t> Visit<'t> for Collector<'t> {
    fn visit_global(&mut self, global: &'t Spanned<Global>) {
        if let Global::Features(names) = &global.node {
            for name in names {
                self.declare(name, DeclarationKind::Feature);
            }
        }
        visit::visit_global(self, global);
    }

    fn visit_class(&mut self, class: &'t Spanned<ast::Class>) {
        self.declare(&class.name, DeclarationKind::Class);
        self.class = Some(&class.name);
        visit::visit_class(self, class);
        self.class = None;
    }

    fn visit_member(&mut self, member: &'t Spanned<Member>) {
        self.kind = match member.node {
            Member::KnownRebecs(_) => DeclarationKind::KnownRebec,
            Member::StateVariables(_) => DeclarationKind::StateVariable,
            _ => DeclarationKind::Local,
        };
        visit::visit_member(self, member);
    }

    fn visit_procedure(&mut self, procedure: &'t ast::Procedure) {
        match procedure.kind {
            ProcedureKind::Server => self.declare(&procedure.name, DeclarationKind::Server),
            ProcedureKind::Method(_) => self.declare(&procedure.name, DeclarationKind::Method),
            _ => {}
        }
        self.procedure = Some(&procedure.name);
        visit::visit_procedure(self, procedure);
        self.procedure = None;
    }

    fn visit_parameter(&mut self, parameter: &'t ast::Parameter) {
        self.declare(&parameter.name, DeclarationKind::Parameter);
    }

    fn visit_declarator(&mut self, declarator: &'t ast::Declarator) {
        self.declare(&declarator.name, self.kind);
    }

    fn visit_instance(&mut self, line: &'t Spanned<ast::Instance>) {
        self.declare(&line.name, DeclarationKind::Rebec);
    }
}
