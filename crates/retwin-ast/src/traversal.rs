//! One description of the tree's shape, from which both kinds of visitor are made.
//!
//! Every pattern here is complete, so a new field or variant does not compile until it is visited.

/// Declares a visitor trait with a method for each kind of node, and for each a function that visits its children.
macro_rules! traversal {
    (
        $(#[$documentation:meta])*
        $visitor:ident $(<$tree:lifetime>)?, &$($mutable:ident)?,
        $program:ident $global:ident $class:ident $member:ident $procedure:ident $parameter:ident $variables:ident
        $declarator:ident $ty:ident $annotation:ident $instance:ident $stmt:ident $case:ident $expr:ident $name:ident
    ) => {
        use retwin_text::recurse;

        use crate::{
            Annotation, Case, Class, Declarator, Expr, Global, Instance, Member, Name, Parameter, Procedure,
            ProcedureKind, Program, Spanned, Stmt, Type, Variables,
        };

        $(#[$documentation])*
        pub trait $visitor $(<$tree>)? {
            /// Visits a whole model.
            fn $program(&mut self, node: &$($tree)? $($mutable)? Program) { $program(self, node) }
            /// Visits a line of `env` or `featurevar`.
            fn $global(&mut self, node: &$($tree)? $($mutable)? Spanned<Global>) { $global(self, node) }
            /// Visits a class or an interface.
            fn $class(&mut self, node: &$($tree)? $($mutable)? Spanned<Class>) { $class(self, node) }
            /// Visits a member of a class.
            fn $member(&mut self, node: &$($tree)? $($mutable)? Spanned<Member>) { $member(self, node) }
            /// Visits a constructor, server or method.
            fn $procedure(&mut self, node: &$($tree)? $($mutable)? Procedure) { $procedure(self, node) }
            /// Visits a formal parameter.
            fn $parameter(&mut self, node: &$($tree)? $($mutable)? Parameter) { $parameter(self, node) }
            /// Visits a declaration of constants, known rebecs, state variables or locals.
            fn $variables(&mut self, node: &$($tree)? $($mutable)? Variables) { $variables(self, node) }
            /// Visits one name of such a declaration, with its value.
            fn $declarator(&mut self, node: &$($tree)? $($mutable)? Declarator) { $declarator(self, node) }
            /// Visits a type.
            fn $ty(&mut self, node: &$($tree)? $($mutable)? Type) { $ty(self, node) }
            /// Visits an annotation.
            fn $annotation(&mut self, node: &$($tree)? $($mutable)? Annotation) { $annotation(self, node) }
            /// Visits a line of `main`.
            fn $instance(&mut self, node: &$($tree)? $($mutable)? Spanned<Instance>) { $instance(self, node) }
            /// Visits a statement.
            fn $stmt(&mut self, node: &$($tree)? $($mutable)? Spanned<Stmt>) { $stmt(self, node) }
            /// Visits a case of a `switch`.
            fn $case(&mut self, node: &$($tree)? $($mutable)? Spanned<Case>) { $case(self, node) }
            /// Visits an expression.
            fn $expr(&mut self, node: &$($tree)? $($mutable)? Spanned<Expr>) { $expr(self, node) }
            /// Visits any name, declared or used. It has no children.
            fn $name(&mut self, _name: &$($tree)? $($mutable)? Name, _span: retwin_text::Span) {}
        }

        /// Visits the children of a whole model.
        pub fn $program<$($tree,)? V: $visitor $(<$tree>)? + ?Sized>(v: &mut V, node: &$($tree)? $($mutable)? Program) {
            let Program { globals, classes, main: Spanned { node: lines, span: _ } } = node;
            each!(v.$global(globals));
            each!(v.$class(classes));
            each!(v.$instance(lines));
        }

        /// Visits the children of a line of `env` or `featurevar`.
        pub fn $global<$($tree,)? V: $visitor $(<$tree>)? + ?Sized>(v: &mut V, node: &$($tree)? $($mutable)? Spanned<Global>) {
            match &$($mutable)? node.node {
                Global::Env(variables) => v.$variables(variables),
                Global::Features(names) => {
                    for name in names {
                        named(v, name);
                    }
                }
            }
        }

        /// Visits the children of a class or an interface.
        pub fn $class<$($tree,)? V: $visitor $(<$tree>)? + ?Sized>(v: &mut V, node: &$($tree)? $($mutable)? Spanned<Class>) {
            let Class { annotations, kind: _, name, parent, interfaces, capacity: _, members } = &$($mutable)? node.node;
            each!(v.$annotation(annotations));
            for name in std::iter::once(name).chain(parent).chain(interfaces) {
                named(v, name);
            }
            each!(v.$member(members));
        }

        /// Visits the children of a member of a class.
        pub fn $member<$($tree,)? V: $visitor $(<$tree>)? + ?Sized>(v: &mut V, node: &$($tree)? $($mutable)? Spanned<Member>) {
            match &$($mutable)? node.node {
                Member::KnownRebecs(lines) | Member::StateVariables(lines) => each!(v.$variables(lines)),
                Member::Procedure(procedure) => v.$procedure(procedure),
            }
        }

        /// Visits the children of a constructor, server or method.
        pub fn $procedure<$($tree,)? V: $visitor $(<$tree>)? + ?Sized>(v: &mut V, node: &$($tree)? $($mutable)? Procedure) {
            let Procedure { annotations, is_abstract: _, kind, name, parameters: Spanned { node: parameters, span: _ }, body } = node;
            each!(v.$annotation(annotations));
            match kind {
                ProcedureKind::Constructor | ProcedureKind::Server => {}
                ProcedureKind::Method(result) => v.$ty(result),
            }
            named(v, name);
            each!(v.$parameter(parameters));
            if let Some(Spanned { node: statements, span: _ }) = body {
                each!(v.$stmt(statements));
            }
        }

        /// Visits the children of a formal parameter.
        pub fn $parameter<$($tree,)? V: $visitor $(<$tree>)? + ?Sized>(v: &mut V, node: &$($tree)? $($mutable)? Parameter) {
            let Parameter { ty, name } = node;
            v.$ty(ty);
            named(v, name);
        }

        /// Visits the children of a declaration of variables.
        pub fn $variables<$($tree,)? V: $visitor $(<$tree>)? + ?Sized>(v: &mut V, node: &$($tree)? $($mutable)? Variables) {
            let Variables { annotations, ty, declarators } = node;
            each!(v.$annotation(annotations));
            v.$ty(ty);
            each!(v.$declarator(declarators));
        }

        /// Visits the name and the value of a declarator.
        pub fn $declarator<$($tree,)? V: $visitor $(<$tree>)? + ?Sized>(v: &mut V, node: &$($tree)? $($mutable)? Declarator) {
            let Declarator { name, value } = node;
            named(v, name);
            each!(v.$expr(value));
        }

        /// Visits the name of a type.
        pub fn $ty<$($tree,)? V: $visitor $(<$tree>)? + ?Sized>(v: &mut V, node: &$($tree)? $($mutable)? Type) {
            let Type { name, is_list: _, sizes: _ } = node;
            named(v, name);
        }

        /// Visits the name and the value of an annotation.
        pub fn $annotation<$($tree,)? V: $visitor $(<$tree>)? + ?Sized>(v: &mut V, node: &$($tree)? $($mutable)? Annotation) {
            let Annotation { name, value } = node;
            named(v, name);
            each!(v.$expr(value));
        }

        /// Visits the children of a line of `main`.
        pub fn $instance<$($tree,)? V: $visitor $(<$tree>)? + ?Sized>(v: &mut V, node: &$($tree)? $($mutable)? Spanned<Instance>) {
            let Instance { annotations, class, name, known, arguments } = &$($mutable)? node.node;
            each!(v.$annotation(annotations));
            named(v, class);
            named(v, name);
            each!(v.$expr(&$($mutable)? known.node));
            each!(v.$expr(&$($mutable)? arguments.node));
        }

        /// Visits the children of a statement.
        pub fn $stmt<$($tree,)? V: $visitor $(<$tree>)? + ?Sized>(v: &mut V, node: &$($tree)? $($mutable)? Spanned<Stmt>) {
            let stmt = &$($mutable)? node.node;
            recurse(move || match stmt {
                Stmt::Empty | Stmt::Break | Stmt::Continue => {}
                Stmt::Block(body) => each!(v.$stmt(body)),
                Stmt::Variables(variables) => v.$variables(variables),
                Stmt::Expr { expr, after, deadline } => {
                    v.$expr(expr);
                    each!(v.$expr(after));
                    each!(v.$expr(deadline));
                }
                Stmt::If { condition, then, otherwise } => {
                    v.$expr(condition);
                    v.$stmt(then);
                    each!(v.$stmt(otherwise));
                }
                Stmt::While { condition, body } => {
                    v.$expr(condition);
                    v.$stmt(body);
                }
                Stmt::For { start, condition, step, body } => {
                    each!(v.$stmt(start));
                    each!(v.$expr(condition));
                    each!(v.$expr(step));
                    v.$stmt(body);
                }
                Stmt::Switch { value, cases } => {
                    v.$expr(value);
                    each!(v.$case(cases));
                }
                Stmt::Return(value) => each!(v.$expr(value)),
                Stmt::Annotated(annotations, inner) => {
                    each!(v.$annotation(annotations));
                    v.$stmt(inner);
                }
            });
        }

        /// Visits the children of a case of a `switch`.
        pub fn $case<$($tree,)? V: $visitor $(<$tree>)? + ?Sized>(v: &mut V, node: &$($tree)? $($mutable)? Spanned<Case>) {
            let Case { annotations, label, body } = &$($mutable)? node.node;
            each!(v.$annotation(annotations));
            each!(v.$expr(label));
            each!(v.$stmt(body));
        }

        /// Visits the children of an expression.
        pub fn $expr<$($tree,)? V: $visitor $(<$tree>)? + ?Sized>(v: &mut V, node: &$($tree)? $($mutable)? Spanned<Expr>) {
            let (span, expr) = (node.span, &$($mutable)? node.node);
            recurse(move || match expr {
                Expr::Literal(_) | Expr::SelfRef => {}
                Expr::Name(name) => v.$name(name, span),
                Expr::Field(operand, name) | Expr::InstanceOf(operand, name) => {
                    v.$expr(operand);
                    named(v, name);
                }
                Expr::Cast(name, operand) => {
                    named(v, name);
                    v.$expr(operand);
                }
                Expr::Unary(_, operand) | Expr::Step(_, operand) => v.$expr(operand),
                Expr::Index(left, right) | Expr::Binary(_, left, right) | Expr::Assign(_, left, right) => {
                    v.$expr(left);
                    v.$expr(right);
                }
                Expr::Conditional(test, yes, no) => each!(v.$expr([test, yes, no])),
                Expr::Call { receiver, name, arguments } => {
                    each!(v.$expr(receiver));
                    named(v, name);
                    each!(v.$expr(arguments));
                }
                Expr::Choice(items) | Expr::Array(items) => each!(v.$expr(items)),
                Expr::New { class, known, arguments } => {
                    named(v, class);
                    each!(v.$expr(known));
                    each!(v.$expr(arguments));
                }
                Expr::Annotated(annotations, inner) => {
                    each!(v.$annotation(annotations));
                    v.$expr(inner);
                }
            });
        }

        fn named<$($tree,)? V: $visitor $(<$tree>)? + ?Sized>(v: &mut V, name: &$($tree)? $($mutable)? Spanned<Name>) {
            v.$name(&$($mutable)? name.node, name.span);
        }
    };
}

/// Visits each item of a list, or the one of an option.
macro_rules! each {
    ($visitor:ident.$method:ident($items:expr)) => {
        for item in IntoIterator::into_iter($items) {
            $visitor.$method(item);
        }
    };
}

pub(crate) use {each, traversal};
