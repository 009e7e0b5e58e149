//! The tree as source text. Parsing what is printed gives the same tree.

mod expression;
mod statement;

use std::fmt::{self, Display, Formatter};

use crate::{
    Annotation, Class, ClassKind, Declarator, Global, Instance, Member, Parameter, Procedure, ProcedureKind,
    Program, Type, Variables,
};

/// Items with commas between them.
struct Commas<'a, T>(&'a [T]);

impl<T: Display> Display for Commas<'_, T> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for (i, item) in self.0.iter().enumerate() {
            write!(f, "{}{item}", if i == 0 { "" } else { ", " })?;
        }
        Ok(())
    }
}

/// Annotations, each followed by a blank.
struct Annotations<'a>(&'a [Annotation]);

impl Display for Annotations<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for annotation in self.0 {
            match &annotation.value {
                Some(value) => write!(f, "@{}({value}) ", annotation.name),
                None => write!(f, "@{} ", annotation.name),
            }?;
        }
        Ok(())
    }
}

impl Display for Program {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for global in &self.globals {
            match &global.node {
                Global::Env(Variables { annotations, ty, declarators }) => {
                    writeln!(f, "{}env {ty} {};", Annotations(annotations), Commas(declarators))?;
                }
                Global::Features(names) => writeln!(f, "featurevar {};", Commas(names))?,
            }
        }
        for class in &self.classes {
            writeln!(f, "{class}")?;
        }
        writeln!(f, "main {{")?;
        for instance in self.main.iter() {
            writeln!(f, "  {instance}")?;
        }
        writeln!(f, "}}")
    }
}

impl Display for Class {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (keyword, before_interfaces) = match self.kind {
            ClassKind::Concrete => ("reactiveclass", "implements"),
            ClassKind::Abstract => ("abstract reactiveclass", "implements"),
            ClassKind::Interface => ("interface", "extends"),
        };
        write!(f, "{}{keyword} {}", Annotations(&self.annotations), self.name)?;
        if let Some(parent) = &self.parent {
            write!(f, " extends {parent}")?;
        }
        if !self.interfaces.is_empty() {
            write!(f, " {before_interfaces} {}", Commas(&self.interfaces))?;
        }
        if let Some(capacity) = self.capacity {
            write!(f, "({capacity})")?;
        }
        writeln!(f, " {{")?;
        for member in &self.members {
            writeln!(f, "  {member}")?;
        }
        write!(f, "}}")
    }
}

impl Display for Member {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (keyword, declarations) = match self {
            Self::KnownRebecs(declarations) => ("knownrebecs", declarations),
            Self::StateVariables(declarations) => ("statevars", declarations),
            Self::Procedure(procedure) => return procedure.fmt(f),
        };
        write!(f, "{keyword} {{ ")?;
        for variables in declarations {
            write!(f, "{variables}; ")?;
        }
        write!(f, "}}")
    }
}

impl Display for Procedure {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", Annotations(&self.annotations), if self.is_abstract { "abstract " } else { "" })?;
        match &self.kind {
            ProcedureKind::Constructor => {}
            ProcedureKind::Server => write!(f, "msgsrv ")?,
            ProcedureKind::Method(result) => write!(f, "{result} ")?,
        }
        write!(f, "{}({})", self.name, Commas(&self.parameters))?;
        match &self.body {
            Some(body) => write!(f, " ").and_then(|()| statement::block(f, body, 1)),
            None => write!(f, ";"),
        }
    }
}

impl Display for Parameter {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.ty, self.name)
    }
}

impl Display for Type {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if self.is_list { write!(f, "ArrayList<{}>", self.name) } else { self.name.fmt(f) }?;
        for size in &self.sizes {
            write!(f, "[{size}]")?;
        }
        Ok(())
    }
}

impl Display for Variables {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}{} {}", Annotations(&self.annotations), self.ty, Commas(&self.declarators))
    }
}

impl Display for Declarator {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match &self.value {
            Some(value) => write!(f, "{} = {value}", self.name),
            None => self.name.fmt(f),
        }
    }
}

impl Display for Instance {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self { annotations, class, name, known, arguments } = self;
        write!(f, "{}{class} {name}({}):({});", Annotations(annotations), Commas(known), Commas(arguments))
    }
}
