//! `@feature`, `@priority` and `@globalPriority`.

use retwin_ast::{Annotation, BinaryOp, Expr as Ast, Literal, UnaryOp};
use retwin_text::{closest, recurse};

use super::{Checker, Syntax};
use crate::Problem;
use crate::ir::Priority;

const KNOWN: [&str; 3] = ["feature", "priority", "globalPriority"];

impl Checker<'_> {
    /// Whether the annotated item is part of the model. Warns of annotations that do nothing.
    #[inline]
    pub(super) fn is_enabled(&mut self, annotations: &[Annotation]) -> bool {
        annotations.iter().all(|annotation| self.permits(annotation))
    }

    /// The same, for an item that can have a priority.
    pub(super) fn is_enabled_with_priority(&mut self, annotations: &[Annotation]) -> bool {
        let is_priority = |annotation: &Annotation| {
            matches!(annotation.name.as_str(), "priority" | "globalPriority") && annotation.value.is_some()
        };
        annotations.iter().all(|annotation| is_priority(annotation) || self.permits(annotation))
    }

    fn permits(&mut self, annotation: &Annotation) -> bool {
        match (annotation.name.as_str(), &annotation.value) {
            ("feature", Some(condition)) => return self.feature_condition(condition).unwrap_or(false),

            (name, _) => {
                let suggestion = closest(name, KNOWN).filter(|known| *known != name).map(str::to_owned);
                self.report(
                    Problem::IgnoredAnnotation { name: name.to_owned(), suggestion },
                    annotation.name.span,
                );
            }
        }
        true
    }

    pub(super) fn feature_condition(&mut self, condition: &Syntax) -> Option<bool> {
        recurse(|| match &condition.node {
            Ast::Literal(Literal::Boolean(value)) => Some(*value),
            Ast::Name(name) => {
                self.record_use_of_global(name.as_str(), condition.span);
                Some(self.features.get(name.as_str()).copied().unwrap_or(false))
            }
            Ast::Unary(UnaryOp::Not, operand) => Some(!self.feature_condition(operand)?),
            Ast::Binary(op, left, right) => {
                let left = self.feature_condition(left)?;
                let right = self.feature_condition(right)?;
                match op {
                    BinaryOp::And | BinaryOp::BitAnd => Some(left && right),
                    BinaryOp::Or | BinaryOp::BitOr => Some(left || right),
                    BinaryOp::Equal => Some(left == right),
                    BinaryOp::NotEqual | BinaryOp::BitXor => Some(left != right),
                    _ => self.fail(Problem::NotConstant, condition.span),
                }
            }
            _ => self.fail(Problem::NotConstant, condition.span),
        })
    }

    pub(super) fn priority(&mut self, annotations: &[Annotation]) -> Option<Priority> {
        let mut found = None;
        for annotation in annotations {
            let (name @ ("priority" | "globalPriority"), Some(value)) =
                (annotation.name.as_str(), &annotation.value)
            else {
                continue;
            };
            let is_global = name == "globalPriority";
            if *self.uses_global_priority.get_or_insert(is_global) != is_global {
                return self.fail(Problem::MixedPriorities, annotation.name.span);
            }
            let level = self.constant_integer(value)?;
            let priority = if is_global { Priority::Global(level) } else { Priority::Local(level) };
            if found.replace(priority).is_some() {
                self.duplicate(&annotation.name);
            }
        }
        found
    }
}
