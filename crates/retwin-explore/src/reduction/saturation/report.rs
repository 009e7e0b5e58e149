//! What users are told: what is taken as unbounded, and what has prevented that.

use retwin_model::Model;
use retwin_model::ir::{ClassId, Program, Scalar, Var};

use super::places::{Place, sharers};
use super::{Saturation, Source};
use crate::rebec::Growth;
use crate::reduction::precision::Precision;
use crate::reduction::spread;
use crate::run::{FamilyId, SourceId};
use crate::{Hindrance, Obstruction, Unreduced};

impl Saturation {
    /// What has kept the variable that grows, or else any other, from being stored in less.
    pub(crate) fn obstruction(&self, model: &Model, growth: &Growth) -> Option<Obstruction> {
        /// A bound that was raised to this hardly reduces anything.
        const HIGH: i64 = 1000;
        let program = model.program();
        let is_within =
            |name: &str, scope: &str| name.strip_prefix(scope).is_some_and(|rest| rest.starts_with('.'));
        let is_growing = |name: &str| match growth {
            Growth::Variable(own) => own == name,
            Growth::Arguments(message) => is_within(name, message),
            Growth::SuspendedServer(rebec) => is_within(name, rebec) && name.matches('.').count() > 1,
            Growth::Queue(_) | Growth::Clock(_) => false,
        };
        let blame = |source: SourceId| {
            let Source { precision, blame, .. } = self.sources[source.index()];
            blame.filter(|_| {
                precision == Precision::GivenUp
                    || precision.bound().is_some_and(|at| at + precision.modulus() >= HIGH)
            })
        };
        let clock = blame(FamilyId::CLOCK.source()).map(|lack| ("now".to_owned(), lack.hindrance, lack.span));
        let mut suspects = Vec::from_iter(clock);
        for (id, rebec) in program.rebecs() {
            for place in &self.places[rebec.class.index()] {
                let name = format!("{}.{}", rebec.name, place.name(program.class_of(id)));
                let mut sources =
                    [place.source(), place.family.map(FamilyId::source), place.age].into_iter().flatten();
                if let Some(lack) = sources.find_map(blame) {
                    suspects.push((name, lack.hindrance, lack.span.or(place.step)));
                } else if is_growing(&name) {
                    suspects.push((name, Hindrance::Step, place.step));
                }
            }
            // What grows may only be a copy, whose age is kept with the others of its class.
            if let (Growth::Variable(name), Some(lack)) =
                (growth, self.other_ages[rebec.class.index()].and_then(blame))
                && is_within(name, rebec.name.as_str())
            {
                suspects.push((name.clone(), lack.hindrance, lack.span));
            }
        }
        let located =
            suspects.into_iter().filter_map(|(name, hindrance, span)| Some((name, hindrance, span?)));
        let (name, hindrance, span) =
            located.min_by_key(|(name, hindrance, _)| (*hindrance == Hindrance::Step, !is_growing(name)))?;
        Some(Obstruction::new(model, Unreduced::Number(name), hindrance, span))
    }

    /// The names of all that is taken as unbounded, if the sources that pass the test have reached their bounds.
    pub(crate) fn unbounded(&self, program: &Program, is_reached: impl Fn(SourceId) -> bool) -> Vec<String> {
        self.names(program, |source| self.bound(source).is_some() && is_reached(source))
    }

    /// The names of all that a search could come to take as unbounded.
    pub(crate) fn all_names(&self, program: &Program) -> Vec<String> {
        self.names(program, |source| self.precision(source).threshold().is_some())
    }

    /// No member of a family can be further from what is stored than its base is.
    fn names(&self, program: &Program, is_reached: impl Fn(SourceId) -> bool) -> Vec<String> {
        let mut variables = Vec::new();
        for (class, places) in self.places.iter().enumerate() {
            let is_unbounded = |place: &&Place| {
                place.family.map(FamilyId::source).or(place.source()).is_some_and(&is_reached)
            };
            let class = ClassId::new(class);
            for place in places.iter().filter(is_unbounded) {
                match place.server {
                    None => variables.push((class, None, place.var)),
                    Some(server) => {
                        let locals = sharers(program.class(class).procedure(server), place.words.clone());
                        let integers = locals.filter(|(_, local)| local.ty.scalar == Scalar::Int);
                        variables.extend(integers.map(|(local, _)| (class, place.server, Var::Local(local))));
                    }
                }
            }
        }
        spread::names(program, is_reached(FamilyId::CLOCK.source()), &variables)
    }
}
