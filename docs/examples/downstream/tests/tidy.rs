use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use retwin::proptest::{Edits, Models};
use retwin::{Check, Model};

#[test]
fn a_changed_wait_is_noticed() -> Result<(), Box<dyn std::error::Error>> {
    let text = "reactiveclass Bell(2) { Bell() { self.ring() after(5); } msgsrv ring() {} } main { Bell b():(); }";
    let old = Model::parse(text)?;
let new = Model::parse(&text.replace('5', "6"))?;
    assert!(Check::new(&"b.ring".parse()?).run(&old, &new)?.is_different());
    Ok(())
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn tidying_keeps_every_twin(pair in Models::new().pairs(Edits::Preserving)) {
        let tidied = Model::parse(&downstream::tidy(pair.revision.model().source().text())?)?;
        let verdict = Check::new(&pair.observation).static_only(true).run(&pair.model, &tidied)?;
        prop_assert!(verdict.is_equivalent(), "{verdict}");
    }
}
