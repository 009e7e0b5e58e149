//! Changes a syntax tree in place. Each function here is what the method of its name does by default.

use crate::traversal::{each, traversal};

traversal! {
    /// Like [`Visit`](crate::Visit), but it may change the nodes.
    ///
    /// A tree is printed without comments. To keep them, edit the source by span instead.
    ///
    /// ```
    /// use retwin::syntax::{self, Name, VisitMut};
    /// use retwin::text::Span;
    ///
    /// struct Rename;
    ///
    /// impl VisitMut for Rename {
    ///     fn visit_name_mut(&mut self, name: &mut Name, _: Span) {
    ///         if name.as_str() == "Bell" {
    ///             *name = "Gong".into();
    ///         }
    ///     }
    /// }
    ///
    /// let mut tree = syntax::parse("reactiveclass Bell(1) { Bell() {} } main { Bell door():(); }").unwrap();
    /// Rename.visit_program_mut(&mut tree);
    /// assert_eq!(tree.to_string().matches("Gong").count(), 3);
    /// ```
    VisitMut, &mut,
    visit_program_mut visit_global_mut visit_class_mut visit_member_mut visit_procedure_mut visit_parameter_mut
    visit_variables_mut visit_declarator_mut visit_type_mut visit_annotation_mut visit_instance_mut visit_stmt_mut
    visit_case_mut visit_expr_mut visit_name_mut
}
