//! What the checker finds out about names and types. It is kept only for those who ask.

use retwin_ast::Name;
use retwin_text::Span;
use rustc_hash::FxHashMap;

use super::Checker;
use crate::ir::Type;

/// A declaration goes by the offset at which its name ends.
#[derive(Default)]
pub(crate) struct Record {
    /// Each use of a name, with its declaration.
    pub(crate) uses: Vec<(Span, usize)>,
    pub(crate) types: Vec<(Span, Type)>,
    /// Procedures of which one overrides or implements the other.
    pub(crate) overrides: Vec<[usize; 2]>,
    /// The constants, features and rebecs.
    globals: FxHashMap<Name, usize>,
}

impl Checker<'_> {
    #[inline]
    pub(super) fn record_use(&mut self, name: Span, declaration: Span) {
        if let Some(record) = &mut self.record {
            record.uses.push((name, declaration.end()));
        }
    }

    #[inline]
    pub(super) fn record_type(&mut self, expr: Span, ty: &Type) {
        if let Some(record) = &mut self.record {
            record.types.push((expr, ty.clone()));
        }
    }

    pub(super) fn record_global(&mut self, name: &retwin_ast::Spanned<Name>) {
        if let Some(record) = &mut self.record {
            record.globals.insert(name.node.clone(), name.span.end());
        }
    }

    #[inline]
    pub(super) fn record_use_of_global(&mut self, name: &str, span: Span) {
        if let Some(record) = &mut self.record
            && let Some(&declaration) = record.globals.get(&Name::from(name))
        {
            record.uses.push((span, declaration));
        }
    }

    /// Joins all declarations of one signature that some class has, its own and its ancestors'.
    pub(super) fn record_overrides(&mut self) {
        let Some(record) = &mut self.record else { return };
        for class in &self.classes {
            for (_, procedure) in class.procedures() {
                let declared = class
                    .lineage
                    .iter()
                    .filter_map(|&owner| self.callables.get(&(owner, procedure.name.as_str())));
                let alike: Vec<_> =
                    declared.flatten().filter(|other| other.signature == procedure.signature).collect();
                record
                    .overrides
                    .extend(alike.windows(2).map(|pair| [pair[0].name.end(), pair[1].name.end()]));
            }
        }
    }
}
