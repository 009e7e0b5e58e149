//! Edits that an observation cannot see. Each is justified by the syntax alone, not by Retwin's slicer, so
//! that they can test it.

use std::collections::BTreeSet;

use retwin_ast::{ClassKind, Expr, Literal, ProcedureKind, Spanned, Stmt};
use retwin_model::{Model, Observation, Observed};
use retwin_text::Span;

use super::EditKind::{self, *};
use super::Replacements;
use super::outline::{Block, Outline, appended, at, before_end, known_rebecs, state_variables};

use crate::gene::Dice;

const KINDS: [(EditKind, usize); 10] = [
    (AddStateVariable, 2),
    (AddServer, 2),
    (AddRebec, 3),
    (AddParameter, 2),
    (AddStatement, 2),
    (AddInstance, 2),
    (ReorderStatements, 3),
    (ReorderDeclarations, 2),
    (Rename, 2),
    (AddNeutralOperand, 2),
];

struct Editor<'a, 't> {
    outline: &'a Outline<'t>,
    model: &'a Model,
    observation: &'a Observation,
    /// A word that is not in the model.
    fresh: String,
}

pub(super) fn edit(
    outline: &Outline<'_>,
    model: &Model,
    observation: &Observation,
    dice: &mut Dice<'_>,
) -> Option<(EditKind, Replacements)> {
    let fresh = outline.fresh_word(&observation.to_string())?;
    let editor = Editor { outline, model, observation, fresh };
    let kind = dice.weighted(&KINDS);
    // That list changes with every rebec, and with their order.
    let lists_rebecs = outline.mentions("getAllActors");
    let replacements = match kind {
        AddStateVariable => editor.add_state_variable(dice),
        AddServer => editor.add_server(dice),
        AddRebec if !lists_rebecs => editor.add_rebec(dice),
        AddParameter => editor.add_parameter(dice),
        AddStatement => editor.add_statement(dice),
        AddInstance if !lists_rebecs => editor.add_instance(dice),
        ReorderStatements => {
            let pairs: Vec<_> = outline
                .neighbours()
                .into_iter()
                .filter(|pair| editor.are_independent(&pair[0], &pair[1]))
                .collect();
            dice.pick(&pairs).and_then(|pair| outline.swap(pair[0].span, pair[1].span))
        }
        ReorderDeclarations => editor.reorder_declarations(lists_rebecs, dice),

        Rename => editor.rename(dice),
        AddNeutralOperand => editor.add_neutral_operand(dice),
        _ => None,
    };
    Some((kind, replacements?))
}

fn is_integer(ty: &retwin_ast::Type) -> bool {
    matches!(ty.name.as_str(), "int" | "short" | "byte") && ty.sizes.is_empty()
}

impl Editor<'_, '_> {
    /// An integer that is in scope throughout the block's procedure.
    fn integer(&self, block: &Block<'_>, dice: &mut Dice<'_>) -> String {
        let variables = state_variables(block.class)
            .filter(|line| is_integer(&line.ty))
            .flat_map(|line| &line.declarators)
            .map(|d| &d.name);
        let parameters = block
            .procedure
            .parameters
            .iter()
            .filter(|parameter| is_integer(&parameter.ty))
            .map(|parameter| &parameter.name);
        dice.pick(&variables.chain(parameters).collect::<Vec<_>>())
            .map_or("1".to_owned(), |name| name.to_string())
    }

    fn add_state_variable(&self, dice: &mut Dice<'_>) -> Option<Replacements> {
        let block = dice.pick(&self.outline.blocks)?;
        let name = &self.fresh;
        let update = format!("{name} = {} > 0 || !{name}; ", self.integer(block, dice));
        Some(vec![
            (block.gap(dice), update),
            (before_end(block.class.span), format!("statevars {{ boolean {name}; }}\n")),
        ])
    }

    fn add_server(&self, dice: &mut Dice<'_>) -> Option<Replacements> {
        // Under global priorities, any message in a queue can decide when its rebec goes.
        let block = dice.pick(&self.outline.blocks).filter(|_| !self.outline.mentions("globalPriority"))?;
        let name = &self.fresh;
        let send = format!(
            "self.{name}({}){}; ",
            self.integer(block, dice),
            dice.weighted(&[("", 2), (" after(1)", 1)])
        );
        Some(vec![
            (block.gap(dice), send),
            (before_end(block.class.span), format!("msgsrv {name}(int value) {{}}\n")),
        ])
    }

    fn add_rebec(&self, dice: &mut Dice<'_>) -> Option<Replacements> {
        let tree = self.outline.tree;
        let name = &self.fresh;
        let class = format!("{name}Class");
        let mut replacements = Vec::new();
        // No constructor is added to a model without any, where it would turn `initial` into an ordinary server.
        let has_constructor =
            self.outline.procedures().iter().any(|procedure| procedure.kind == ProcedureKind::Constructor);
        let members = if has_constructor && dice.one_in(3) {
            let beat = dice
                .weighted(&[("self.NAME() after(2);", 2), ("delay(2); self.NAME();", 1)])
                .replace("NAME", name);
            format!("{class}() {{ self.{name}(); }} msgsrv {name}() {{ {beat} }}")
        } else {
            let is_leaf = |block: &&Block<'_>| {
                tree.classes.iter().all(|other| other.parent.as_ref() != Some(&block.class.name))
            };
            let block = dice.pick(&self.outline.blocks).filter(is_leaf)?;
            replacements.push((block.gap(dice), format!("{name}.{name}({}); ", self.integer(block, dice))));
            replacements.push((before_end(block.class.span), format!("knownrebecs {{ {class} {name}; }}\n")));
            let lines = tree.main.iter().filter(|line| line.class == block.class.name);
            replacements.extend(lines.map(|line| appended(line.known.span, line.known.len(), name)));
            format!("statevars {{ int last; }} msgsrv {name}(int value) {{ last = value; }}")
        };
        replacements.push((at(tree.main.span.start()), format!("reactiveclass {class} {{ {members} }}\n")));
        replacements.push((before_end(tree.main.span), format!("  {class} {name}():();\n")));
        Some(replacements)
    }

    fn is_selected(&self, name: &str) -> bool {
        let names = self
            .observation
            .selectors()
            .iter()
            .flat_map(|selector| selector.owner().into_iter().chain([selector.server()]));
        names.map(str::to_lowercase).any(|selected| selected == name.to_lowercase())
    }

    fn add_parameter(&self, dice: &mut Dice<'_>) -> Option<Replacements> {
        let procedures = self.outline.procedures();
        let name =
            &dice.pick(&procedures).filter(|procedure| procedure.kind != ProcedureKind::Constructor)?.name;
        if name.as_str() == "initial"
            || (self.observation.observes_arguments() && self.is_selected(name.as_str()))
        {
            return None;
        }
        let headers = procedures.iter().filter(|procedure| procedure.name == *name);
        let formals =
            headers.map(|p| appended(p.parameters.span, p.parameters.len(), &format!("int {}", self.fresh)));
        let actuals = self.outline.expressions.iter().filter_map(|expr| match &expr.node {
            Expr::Call { name: called, arguments, .. } if **called == *name => Some(match arguments.last() {
                Some(last) => (at(last.span.end()), ", 1".to_owned()),
                None => (
                    at(called.span.end() + self.outline.source.text()[called.span.end()..].find('(')? + 1),
                    "1".to_owned(),
                ),
            }),
            _ => None,
        });
        Some(formals.chain(actuals).collect())
    }

    fn add_statement(&self, dice: &mut Dice<'_>) -> Option<Replacements> {
        let block = dice.pick(&self.outline.blocks)?;
        let forms = [
            ("{ int # = $ + 1; } ", 1),
            ("if ($ > 0) { int # = ?(0, 1); } ", 1),
            ("for (int # = 0; # < 2; #++) { if ($ == #) break; } ", 1),
        ];
        let statement =
            dice.weighted(&forms).replace('#', &self.fresh).replace('$', &self.integer(block, dice));
        Some(vec![(block.gap(dice), statement)])
    }

    fn add_instance(&self, dice: &mut Dice<'_>) -> Option<Replacements> {
        let tree = self.outline.tree;
        let line = dice.pick(&self.outline.tree.main)?;
        let class = tree.classes.iter().find(|class| {
            class.name == line.class && class.kind == ClassKind::Concrete && class.parent.is_none()
        })?;
        let by_rebec = self
            .observation
            .selectors()
            .iter()
            .all(|s| tree.main.iter().any(|line| Some(line.name.as_str()) == s.owner()));
        let mut is_harmless =
            by_rebec && line.arguments.iter().all(|argument| matches!(argument.node, Expr::Literal(_)));
        // Bound to itself alone it reaches nobody, and if all its sends take time it cannot stop the clock.
        for procedure in class.procedures().filter(|procedure| procedure.kind != ProcedureKind::Constructor) {
            for outer in procedure.body.iter().flat_map(|body| body.iter()) {
                outer.walk(&mut |stmt| {
                    if let Stmt::Expr { expr, after, .. } = &stmt.node
                        && matches!(expr.node, Expr::Call { .. })
                    {
                        is_harmless &= after
                            .as_ref()
                            .is_some_and(|time| matches!(time.node, Expr::Literal(Literal::Int(1..))));
                    }
                });
            }
        }
        let loops_on_delay = self.outline.text(class.span).contains("delay");
        let known = vec![self.fresh.as_str(); line.known.len()].join(", ");
        let copy =
            format!("  {} {}({known}):{};\n", line.class, self.fresh, self.outline.text(line.arguments.span));
        (is_harmless && !loops_on_delay).then(|| vec![(before_end(tree.main.span), copy)])
    }

    /// The names that a plain assignment or send writes, and those that it mentions.
    fn footprint<'s>(&self, stmt: &'s Stmt) -> Option<[BTreeSet<&'s str>; 2]> {
        let Stmt::Expr { expr: whole, .. } = stmt else { return None };
        let kinds = |name| {
            self.outline.procedures().into_iter().filter(move |p| p.name.node == name).map(|p| &p.kind)
        };
        let [mut written, mut mentioned] = [BTreeSet::new(), BTreeSet::new()];
        let mut is_plain = true;
        let names = |expr: &'s Spanned<Expr>, into: &mut BTreeSet<&'s str>| {
            expr.walk(&mut |part| match &part.node {
                Expr::Name(name) => _ = into.insert(name.as_str()),
                Expr::Field(_, name) => _ = into.insert(name.as_str()),
                _ => {}
            });
        };
        for expr in stmt.expressions() {
            names(expr, &mut mentioned);
            expr.walk(&mut |part| match &part.node {
                Expr::Assign(_, target, _) | Expr::Step(_, target) => names(target, &mut written),
                Expr::Call { name, .. } => {
                    let is_server = kinds(name.node.clone()).map(|kind| *kind == ProcedureKind::Server).min()
                        == Some(true);
                    is_plain &= is_server && part.span == whole.span;
                }
                _ => {}
            });
        }
        is_plain.then_some([written, mentioned])
    }

    fn are_independent(&self, a: &Stmt, b: &Stmt) -> bool {
        let is_call =
            |stmt: &Stmt| matches!(stmt, Stmt::Expr { expr, .. } if matches!(expr.node, Expr::Call { .. }));
        if self.model.is_core() && is_call(a) && is_call(b) {
            return false;
        }
        self.footprint(a)
            .zip(self.footprint(b))
            .is_some_and(|(a, b)| a[0].is_disjoint(&b[1]) && b[0].is_disjoint(&a[1]))
    }

    fn reorder_declarations(&self, lists_rebecs: bool, dice: &mut Dice<'_>) -> Option<Replacements> {
        let tree = self.outline.tree;
        let class = dice.pick(&self.outline.tree.classes)?;
        let spans: Vec<Span> = match dice.below(4) {
            0 => class
                .members
                .iter()
                .filter(|member| matches!(member.node, retwin_ast::Member::Procedure(_)))
                .map(|m| m.span)
                .collect(),
            1 => state_variables(class).map(|line| line.span).collect(),
            2 => tree.classes.iter().map(|class| class.span).collect(),
            _ => tree
                .main
                .iter()
                .filter(|_| !lists_rebecs && !self.model.is_core())
                .map(|line| line.span)
                .collect(),
        };
        self.outline.swap_among(&spans, dice)
    }

    fn rename(&self, dice: &mut Dice<'_>) -> Option<Replacements> {
        let tree = self.outline.tree;
        let text = self.outline.source.text();
        let procedures = self.outline.procedures();
        let members = tree.classes.iter().flat_map(|class| known_rebecs(class).chain(state_variables(class)));
        let mut names: Vec<_> =
            members.flat_map(|line| &line.declarators).map(|declarator| &declarator.name).collect();
        names.extend(
            procedures
                .iter()
                .flat_map(|procedure| procedure.parameters.iter().map(|p| &p.name).chain([&procedure.name])),
        );
        names.extend(
            tree.classes.iter().map(|class| &class.name).chain(tree.main.iter().map(|line| &line.name)),
        );
        let name = dice.pick(&names)?.as_str();
        let is_rebec = tree.main.iter().any(|line| line.name.as_str() == name);
        let is_shown = Observed::partial(self.model, self.observation)
            .ok()?
            .names(self.model)
            .any(|(rebec, _)| rebec == name);
        let is_primitive = |ty: &retwin_ast::Type| {
            is_integer(ty) || matches!(ty.name.as_str(), "boolean" | "float" | "double")
        };
        let observed = procedures.iter().filter(|procedure| self.is_selected(procedure.name.as_str()));
        let may_be_argument = self.observation.observes_arguments()
            && !observed.flat_map(|p| p.parameters.iter()).all(|p| is_primitive(&p.ty));
        let is_in_text = self
            .outline
            .expressions
            .iter()
            .any(|expr| matches!(expr.node, Expr::Literal(Literal::String(_) | Literal::Char(_))));
        let is_built_in = ["initial", "priority", "globalPriority", "feature"].contains(&name);
        if is_built_in || is_in_text || is_shown || self.is_selected(name) || (is_rebec && may_be_argument) {
            return None;
        }
        let is_letter = |c: char| c.is_alphanumeric() || c == '_' || c == '$';
        let words = text.match_indices(name).filter(|(at, _)| {
            !text[..*at].ends_with(is_letter) && !text[at + name.len()..].starts_with(is_letter)
        });
        Some(words.map(|(start, _)| (Span::new(start, start + name.len()), self.fresh.clone())).collect())
    }

    fn add_neutral_operand(&self, dice: &mut Dice<'_>) -> Option<Replacements> {
        const INTEGER: [(&str, usize); 4] =
            [("((#) + 0)", 1), ("(1 * (#))", 1), ("((#) - 0)", 1), ("((#) + 2 - 2)", 1)];
        const BOOLEAN: [(&str, usize); 3] = [("((#) && true)", 1), ("!!(#)", 1), ("((#) == true)", 1)];
        let mut places: Vec<(Span, &[(&str, usize)])> = Vec::new();
        for stmt in &self.outline.statements {
            match &stmt.node {
                Stmt::If { condition, .. } | Stmt::While { condition, .. } => {
                    places.push((condition.span, &BOOLEAN))
                }
                Stmt::Expr { after: Some(time), .. } | Stmt::Switch { value: time, .. } => {
                    places.push((time.span, &INTEGER))
                }
                _ => {}
            }
        }
        for expr in &self.outline.expressions {
            match &expr.node {
                Expr::Literal(Literal::Int(_)) => places.push((expr.span, &INTEGER)),
                Expr::Binary(retwin_ast::BinaryOp::Remainder, left, _) => places.push((left.span, &INTEGER)),
                _ => {}
            }
        }
        let (span, forms) = dice.pick(&places)?;
        Some(vec![(*span, dice.weighted(forms).replace('#', &self.outline.text(*span)))])
    }
}
