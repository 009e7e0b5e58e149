//! Observations of a given model.

use proptest::prelude::*;
use retwin_model::{Model, Observation, Selector};

use crate::gene::{Dice, gene};

/// One to three selectors of all three forms, each of which matches in `model`, with or without arguments.
pub fn observations(model: &Model) -> BoxedStrategy<Observation> {
    let model = model.clone();
    gene().prop_map(move |gene| observation(&model, &gene)).boxed()
}

pub(crate) fn observation(model: &Model, gene: &[u8]) -> Observation {
    let mut dice = Dice::new(gene);
    let mut messages = model.messages().collect::<Vec<_>>();
    // The later servers of generated models are the ones with the most between them and the start.
    messages.sort_by_key(|(_, server)| !server.starts_with("note"));
    let arguments = dice.one_in(2);
    let count = dice.weighted(&[(1, 3), (2, 2), (3, 1)]);
    let selectors = (0..count).filter_map(|_| {
        let among = if dice.one_in(2) { messages.len() } else { messages.len().div_ceil(2) };
        let &(rebec, server) = dice.pick(&messages[..among])?;
        let class = model.rebecs().find(|(name, _)| *name == rebec)?.1;
        Some(
            dice.weighted(&[(Some(rebec), 4), (Some(class), 1), (None, 2)])
                .map_or(Selector::any(server), |owner| Selector::new(owner, server)),
        )
    });
    Observation::new(selectors).with_arguments(arguments)
}
