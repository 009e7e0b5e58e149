//! What the declarations of a model say.

use retwin_ast::{
    Annotation, Class, Expr, Global, Instance, Member, Procedure, ProcedureKind, Program, Spanned, Variables,
};

use crate::execute::Run;
use crate::semantics::Unfinished;
use crate::value::Value;

pub(crate) type Bindings<'t> = Vec<(&'t str, Value)>;

pub(crate) struct Rebec<'t> {
    pub(crate) line: &'t Instance,
    /// Its class, then the ancestors.
    pub(crate) classes: Vec<&'t Class>,
    pub(crate) types: Vec<&'t str>,
    pub(crate) known: Bindings<'t>,
    pub(crate) variables: Bindings<'t>,
    /// Whether it starts with `msgsrv initial`.
    pub(crate) is_old_style: bool,
}

#[derive(Default)]
pub(crate) struct World<'t> {
    pub(crate) constants: Bindings<'t>,
    pub(crate) names: Vec<&'t str>,
    pub(crate) rebecs: Vec<Rebec<'t>>,
}

impl<'t> World<'t> {
    pub(crate) fn new(tree: &'t Program) -> Result<Self, Unfinished> {
        let mut world = Self::default();
        for global in &tree.globals {
            match &global.node {
                Global::Features(names) => {
                    world.constants.extend(names.iter().map(|name| (name.as_str(), Value::Bool(true))))
                }
                Global::Env(variables) => {
                    for declarator in &variables.declarators {
                        let value =
                            world.constant(declarator.value.as_ref().expect("a constant has a value"))?;
                        world.constants.push((
                            declarator.name.as_str(),
                            value.converted(&Value::default_of(&variables.ty)),
                        ));
                    }
                }
                _ => panic!("unknown kind of global"),
            }
        }
        let lines: Vec<_> = tree.main.iter().filter(|line| world.is_enabled(&line.annotations)).collect();
        world.names = lines.iter().map(|line| line.name.as_str()).collect();
        world.rebecs = lines.into_iter().map(|line| world.rebec(tree, line)).collect::<Result<_, _>>()?;
        Ok(world)
    }

    fn rebec(&self, tree: &'t Program, line: &'t Instance) -> Result<Rebec<'t>, Unfinished> {
        let class = |name: &str| {
            &tree
                .classes
                .iter()
                .find(|c| c.name.as_str() == name && self.is_enabled(&c.annotations))
                .expect("a class")
                .node
        };
        let classes: Vec<&Class> = std::iter::successors(Some(class(line.class.as_str())), |c| {
            Some(class(c.parent.as_ref()?.as_str()))
        })
        .collect();
        let mut types = Vec::new();
        let mut open = classes.clone();
        while let Some(next) = open.pop() {
            types.push(next.name.as_str());
            open.extend(next.interfaces.iter().map(|name| class(name.as_str())));
        }
        let mut known = Vec::new();
        let mut variables = Vec::new();
        for member in classes.iter().rev().flat_map(|class| &class.members) {
            match &member.node {
                Member::KnownRebecs(lines) => known.extend(self.declared(lines)),
                Member::StateVariables(lines) => variables.extend(self.declared(lines)),
                _ => {}
            }
        }
        let mut given = line.known.iter();
        for (_, slot) in &mut known {
            let slots =
                if let Value::Array(items) = slot { &mut items[..] } else { std::slice::from_mut(slot) };
            for slot in slots.iter_mut() {
                self.constant(given.next().expect("a known rebec")).map(|value| *slot = value)?;
            }
        }
        let has_constructor =
            |class: &Class| class.procedures().any(|procedure| procedure.kind == ProcedureKind::Constructor);
        let is_old_style = !has_constructor(classes[0])
            && (!line.arguments.is_empty() || !tree.classes.iter().any(|class| has_constructor(class)));
        Ok(Rebec { line, classes, types, known, variables, is_old_style })
    }

    fn declared(&self, lines: &'t [Spanned<Variables>]) -> Bindings<'t> {
        let enabled = lines.iter().filter(|line| self.is_enabled(&line.annotations));
        enabled
            .flat_map(|line| line.declarators.iter().map(|d| (d.name.as_str(), Value::default_of(&line.ty))))
            .collect()
    }

    pub(crate) fn constant(&self, expr: &'t Expr) -> Result<Value, Unfinished> {
        Run::outside(self).evaluate(expr).map_err(|_| Unfinished::Fails)
    }

    pub(crate) fn annotation(&self, annotations: &'t [Annotation], name: &str) -> Option<Value> {
        self.constant(annotations.iter().find(|annotation| annotation.name.as_str() == name)?.value.as_ref()?)
            .ok()
    }

    pub(crate) fn is_enabled(&self, annotations: &'t [Annotation]) -> bool {
        self.annotation(annotations, "feature").is_none_or(|value| value.is_true())
    }

    /// Overloads are told apart only by their number of parameters.
    pub(crate) fn procedure(&self, rebec: usize, name: &str, arguments: &[Value]) -> Option<&'t Procedure> {
        let mut procedures = self.rebecs[rebec].classes.iter().flat_map(|class| class.procedures());
        procedures.find(|p| {
            p.name.as_str() == name
                && p.parameters.len() == arguments.len()
                && p.parameters.iter().zip(arguments).all(|(p, value)| value.fits(&Value::default_of(&p.ty)))
                && p.body.is_some()
                && self.is_enabled(&p.annotations)
        })
    }
}
