//! Walks a syntax tree. Each function here is what the method of its name does by default.

use crate::traversal::{each, traversal};

traversal! {
    /// Walks a syntax tree in the order of its text.
    ///
    /// Override the methods for the nodes that matter. To go on below such a node, call the function of the same name.
    ///
    /// ```
    /// use retwin::syntax::{self, Expr, Spanned, Visit, visit};
    ///
    /// struct Choices(usize);
    ///
    /// impl Visit<'_> for Choices {
    ///     fn visit_expr(&mut self, expr: &Spanned<Expr>) {
    ///         self.0 += usize::from(matches!(expr.node, Expr::Choice(_)));
    ///         visit::visit_expr(self, expr);
    ///     }
    /// }
    ///
    /// let tree = syntax::parse("reactiveclass Die(1) { msgsrv roll() { delay(?(1, ?(2, 3))); } } main {}").unwrap();
    /// let mut choices = Choices(0);
    /// choices.visit_program(&tree);
    /// assert_eq!(choices.0, 2);
    /// ```
    Visit<'tree>, &,
    visit_program visit_global visit_class visit_member visit_procedure visit_parameter visit_variables
    visit_declarator visit_type visit_annotation visit_instance visit_stmt visit_case visit_expr visit_name
}
