//! Slices of small models, compared.

use retwin_equiv::{ChainEnd, Difference, DifferenceKind, compare_slices};
use retwin_model::Model;
use retwin_rdg::Rdg;
use retwin_slice::{Granularity, Slice};

const GREENHOUSE: &str = include_str!("../../../docs/examples/greenhouse.rebeca");

fn differences(from: &str, to: &str) -> Vec<Difference> {
    assert!(GREENHOUSE.contains(from));
    let models = [GREENHOUSE, &GREENHOUSE.replace(from, to)].map(|text| Model::parse(text).unwrap());
    let rdgs = models.each_ref().map(|model| Rdg::new(model).unwrap());
    let observation = "valve.open".parse().unwrap();
    let [old, new] = rdgs.each_ref().map(|rdg| Slice::new(rdg, &observation, Granularity::Class).unwrap());
    compare_slices(&old, &new).differences()
}

#[test]
fn a_difference_has_both_places_and_a_chain() {
    let differences = differences("soak() { moisture = 2; }", "soak() { moisture = 1; }");
    let [difference] = &differences[..] else { panic!("{differences:?}") };
    assert_eq!((difference.kind(), difference.chain_end()), (DifferenceKind::Changed, ChainEnd::Observed));
    assert_eq!(
        [difference.in_old(), difference.in_new()].map(|site| site.unwrap().text()),
        ["moisture = 2;", "moisture = 1;"]
    );
    assert_eq!(difference.in_new().unwrap().location().to_string(), "13:19");
    assert_eq!(difference.chain().last().unwrap().scope(), "Valve.open");
}

#[test]
fn names_and_what_is_outside_the_slice_do_not_count() {
    assert_eq!(differences("moisture", "water"), []);
    assert_eq!(differences("lastReading = moisture;", "lastReading = 7;"), []);
}
