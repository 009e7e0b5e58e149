//! `featurevar` and `env`, and the definitions that override them.

use std::collections::BTreeMap;

use retwin_ast::{Declarator, Expr as Ast, Global, Literal, Name, Program, Spanned};
use retwin_text::Span;

use super::{Checker, Syntax, Typed};
use crate::ir::{Expr, Scalar, Type};
use crate::model::Definition;
use crate::{NameKind, Problem};

type Definitions = BTreeMap<String, Definition>;

impl<'a> Checker<'a> {
    pub(super) fn declare_features(&mut self, tree: &'a Program, definitions: &Definitions) {
        for global in &tree.globals {
            let Global::Features(names) = &global.node else { continue };
            for name in names {
                let value = self.overridden(name, definitions, |_, value| match value.node {
                    Ast::Literal(Literal::Boolean(value)) => Some(value),
                    _ => None,
                });
                let value = value.flatten().unwrap_or(true);
                self.features.insert(name.as_str(), value);
                self.declare_constant(name, Typed::new(Expr::Word(value.into()), Scalar::Boolean));
            }
        }
    }

    pub(super) fn declare_constants(&mut self, tree: &'a Program, definitions: &Definitions) {
        for global in &tree.globals {
            let Global::Env(variables) = &global.node else { continue };
            if !self.is_enabled(&variables.annotations) {
                continue;
            }
            let ty = self.variable_type(&variables.ty);
            for Declarator { name, value, .. } in &variables.declarators {
                let wraps = self.wraps;
                let value = match (
                    self.overridden(name, definitions, |this, value| this.constant(value, &ty)),
                    value,
                ) {
                    (Some(value), written) => {
                        // The value that is overridden has names too.
                        if let Some(written) = written.as_ref().filter(|_| self.record.is_some()) {
                            self.constant(written, &ty);
                        }
                        value
                    }
                    (None, Some(value)) => self.constant(value, &ty),
                    (None, None) => self.fail(Problem::NotConstant, name.span),
                };
                self.wrapped_constants.extend((self.wraps > wraps).then_some(name.as_str()));
                let unknown = || Typed::new(Expr::Word(0), Scalar::Unknown);
                self.declare_constant(
                    name,
                    value.map_or_else(unknown, |value| Typed::new(value, ty.clone())),
                );
            }
        }
        for (name, _) in definitions.iter().filter(|(_, definition)| definition.is_required) {
            if !self.defined.contains_key(name) {
                self.unknown::<()>(NameKind::Constant, name, Span::default(), |this| {
                    this.constants.keys().copied().collect()
                });
            }
        }
    }

    fn declare_constant(&mut self, name: &'a Spanned<Name>, value: Typed) {
        self.record_global(name);
        if self.constants.insert(name.as_str(), value).is_some() {
            self.duplicate(name);
        }
    }

    /// Evaluates the definition of `name`, if there is one.
    fn overridden<T>(
        &mut self,
        name: &Spanned<Name>,
        definitions: &Definitions,
        evaluate: impl FnOnce(&mut Self, &Syntax) -> Option<T>,
    ) -> Option<Option<T>> {
        let text = &definitions.get(name.as_str())?.value;
        self.defined.insert(name.to_string(), text.clone());
        // Its spans are in another text, so what is found in it is reported at the declaration.
        let before = (self.errors.len(), self.warnings.len());
        let record = self.record.take();
        let value = retwin_parser::parse_value(text).ok().and_then(|value| evaluate(self, &value));
        self.record = record;
        self.errors.truncate(before.0);
        self.warnings.truncate(before.1);
        Some(value.or_else(|| {
            self.fail(Problem::BadDefinition { name: name.to_string(), value: text.clone() }, name.span)
        }))
    }

    pub(super) fn constant(&mut self, value: &Syntax, ty: &Type) -> Option<Expr> {
        let expr = self.initial_value(value, ty)?;
        if expr.is_constant() { Some(expr) } else { self.fail(Problem::NotConstant, value.span) }
    }

    pub(super) fn constant_integer(&mut self, value: &Syntax) -> Option<i32> {
        match self.integer(value)? {
            Expr::Word(word) => Some(word as i32),
            _ => self.fail(Problem::NotConstant, value.span),
        }
    }
}
