//! The chain of dependences from a cause to the message at which its witness fails.

use retwin_equiv::{Difference, Site, compare_while};
use retwin_lts::{Action, Budget, Label};
use retwin_model::{Model, Observation, Observed};
use retwin_rdg::Rdg;
use retwin_slice::{Granularity, Slice};

use super::{Edit, EditedText};
use crate::Counterexample;
use crate::resolve::selector_of;

/// So many of the messages that the other version does instead are tried as the end.
const MOST_ENDS: usize = 3;

/// How closely a difference between slices has to do with the cause.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Closeness {
    /// It is in the edit at this position of the cause.
    Within(usize),
    /// It uses what the cause declares.
    Uses,
    /// It is in no edit, so it may use that by way of another constant.
    Unedited,
}

pub(super) struct Suspicion<'a> {
    pub(super) cause: &'a [Edit],
    pub(super) others: &'a [Edit],
    /// What the cause declares.
    pub(super) names: Vec<&'a str>,
}

impl Suspicion<'_> {
    fn closeness(&self, difference: &Difference, models: [&Model; 2]) -> Option<Closeness> {
        let is_at = |site: Option<&Site>, text: Option<&EditedText>| {
            site.zip(text).is_some_and(|(site, text)| site.span().overlaps(text.span))
        };
        let is_in = |edit: &Edit| {
            !matches!(edit, Edit::Renamed(..))
                && (is_at(difference.in_old(), edit.in_old()) || is_at(difference.in_new(), edit.in_new()))
        };
        let uses = |(site, model): (Option<&Site>, &Model)| {
            let text = site.map_or("", |site| model.source().snippet(site.span()));
            retwin_parser::tokens(text).into_iter().any(|token| self.names.contains(&&text[token.range()]))
        };
        match self.cause.iter().position(is_in) {
            Some(position) => Some(Closeness::Within(position)),
            None if [difference.in_old(), difference.in_new()].into_iter().zip(models).any(uses) => {
                Some(Closeness::Uses)
            }
            None => (!self.others.iter().any(is_in)).then_some(Closeness::Unedited),
        }
    }

    fn closest(&self, differences: &[Difference], models: [&Model; 2]) -> Option<(Closeness, Difference)> {
        let ranked = differences
            .iter()
            .filter_map(|difference| Some((self.closeness(difference, models)?, difference)));
        ranked
            .min_by_key(|(closeness, difference)| (*closeness, difference.chain().len()))
            .map(|(closeness, difference)| (closeness, difference.clone()))
    }
}

pub(super) fn difference(
    found: &Counterexample,
    models: [&Model; 2],
    observation: &Observation,
    suspicion: &Suspicion<'_>,
    budget: &Budget,
) -> Option<Difference> {
    let witness = found.witness();
    let last = witness.continuation().unwrap_or(witness.trace()).last();
    // A wait fails at what the other version must do first.
    let own = if let Some(Label::Action(action)) = last { Some(action) } else { None };
    let instead = found
        .instead()
        .into_iter()
        .flat_map(|instead| &instead.next)
        .take(MOST_ENDS)
        .map(|(_, action)| action);
    let old = Rdg::within(models[0], budget).ok()?;
    let new = Rdg::within(models[1], &budget.holding(old.flow().bytes())).ok()?;
    let rdgs = [old, new];
    let towards = |end: &Action| {
        let only =
            Observation::new([selector_of(end.name())]).with_arguments(observation.observes_arguments());
        let [old, new] = rdgs.each_ref().map(|rdg| {
            Some(Slice::resolved(rdg, Observed::partial(rdg.model(), &only).ok()?, Granularity::Rebec))
        });
        let (old, new) = (old?, new?);
        let comparison = compare_while(&old, &new, &|| budget.check(0).is_ok());
        budget.check(0).ok()?;
        suspicion.closest(&comparison.differences(), models)
    };
    let mut guess = None;
    for (closeness, difference) in own.into_iter().chain(instead).filter_map(towards) {
        if closeness < Closeness::Unedited {
            return Some(difference);
        }
        guess.get_or_insert(difference);
    }
    guess.or_else(|| Some(suspicion.closest(&found.notes.differences, models)?.1))
}
