//! A model, an observation and a revision in one value.

use std::fmt;

use proptest::prelude::*;
use retwin_model::{Model, Observation};

use crate::gene::gene;
use crate::observation::observation;
use crate::revision::{Aim, edit_genes, revise};
use crate::{Models, Revision};

/// Which edits make the revision of a [`Pair`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Edits {
    /// Those of [`preserving_revisions`](crate::preserving_revisions).
    Preserving,
    /// Those of [`arbitrary_revisions`](crate::arbitrary_revisions).
    Arbitrary,
    /// Those of [`refactorings`](crate::refactorings).
    Refactoring,
}

/// A generated model, an observation of it and a revision of it.
#[derive(Clone)]
#[non_exhaustive]
pub struct Pair {
    /// The model.
    pub model: Model,
    /// The observation. Preserving edits and refactorings preserve it both with and without arguments.
    pub observation: Observation,
    /// The revision.
    pub revision: Revision,
}

impl fmt::Debug for Pair {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let arguments = if self.observation.observes_arguments() { ", with arguments" } else { "" };
        write!(f, "\n// observing {}{arguments}{:?}{:?}", self.observation, self.model, self.revision)
    }
}

impl Models {
    /// Models, each with an observation and a revision. The three shrink together.
    pub fn pairs(&self, edits: Edits) -> BoxedStrategy<Pair> {
        let options = self.clone();
        (edit_genes(), self.genomes(), gene())
            .prop_map(move |(genes, genome, gene)| {
                let model = options.grow(&genome);
                let observation = observation(&model, &gene);
                let preserved = observation.clone().with_arguments(true);
                let aim = match edits {
                    Edits::Preserving => Aim::Preserve(&preserved),
                    Edits::Refactoring => Aim::Refactor(&preserved),
                    Edits::Arbitrary => Aim::Anything,
                };
                Pair { revision: revise(&model, aim, &genes), model, observation }
            })
            .boxed()
    }
}
