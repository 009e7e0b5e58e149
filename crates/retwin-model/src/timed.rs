//! Finds what only Timed Rebeca has.

use retwin_ast::{Spanned, Stmt, Visit, visit};
use retwin_text::Span;

use crate::ir::{Expr, Priority, Procedure, Program, Scalar, StmtKind, Variable, walk};

fn timers(variables: &[Variable]) -> impl Iterator<Item = Span> {
    variables.iter().filter(|variable| variable.ty.scalar == Scalar::Timer).map(|variable| variable.span)
}

fn in_procedure(procedure: &Procedure) -> Vec<Span> {
    let mut spans: Vec<Span> = timers(&procedure.locals).collect();
    spans.extend(procedure.priority.and_then(Priority::level).map(|_| procedure.span));
    walk(&procedure.body, &mut |stmt| {
        if matches!(stmt.kind, StmtKind::Delay { .. }) || stmt.mentions(|part| matches!(part, Expr::Clock(_)))
        {
            spans.push(stmt.span);
        }
    });
    spans
}

/// `after(0)` leaves no trace in the program, so these are taken from the tree.
fn timings(procedure: &retwin_ast::Procedure) -> Vec<Span> {
    struct Timings(Vec<Span>);

    impl Visit<'_> for Timings {
        fn visit_stmt(&mut self, stmt: &Spanned<Stmt>) {
            if let Stmt::Expr { after, deadline, .. } = &stmt.node {
                self.0.extend(after.iter().chain(deadline).map(|time| time.span));
            }
            visit::visit_stmt(self, stmt);
        }

        fn visit_expr(&mut self, _: &Spanned<retwin_ast::Expr>) {}
    }

    let mut timings = Timings(Vec::new());
    timings.visit_procedure(procedure);
    timings.0
}

/// Where a model uses time or a priority. It is lazy, so that asking whether there is any costs little.
pub(crate) fn constructs<'p>(
    tree: &'p retwin_ast::Program,
    program: &'p Program,
) -> impl Iterator<Item = Span> + 'p {
    let written = tree.classes.iter().flat_map(|class| class.procedures()).flat_map(timings);
    let in_classes = program.classes.iter().flat_map(|class| {
        timers(&class.fields).chain(class.procedures.iter().flat_map(|own| in_procedure(own)))
    });
    written
        .chain(in_classes)
        .chain(program.rebecs.iter().filter(|rebec| rebec.priority.is_some()).map(|rebec| rebec.span))
}
