use retwin::rdg::Rdg;
use retwin::slice::{Granularity, Slice, compare_slices};

use crate::{model, observation};

#[test]
#[ignore = "reads ../shared"]
fn the_papers_examples_have_the_papers_sizes() {
    for (name, sizes, matches) in
        [("heater", [(55, 46), (68, 46)], true), ("ab", [(23, 23), (22, 19)], false)]
    {
        let observation = observation(&format!("paper-examples/{name}.observables.txt"));
        let models = ["old", "new"].map(|version| model(&format!("paper-examples/{name}-{version}")));
        let rdgs = models.each_ref().map(|model| Rdg::new(model).unwrap());
        let slices = rdgs.each_ref().map(|rdg| Slice::new(rdg, &observation, Granularity::Class).unwrap());
        assert_eq!(slices.each_ref().map(|slice| (slice.rdg().nodes().len(), slice.nodes().count())), sizes);
        assert_eq!(
            compare_slices(&slices[0], &slices[1]).bijection().map(|pairs| pairs.len()),
            matches.then_some(46)
        );
        assert!(matches || slices[1].nodes().any(|node| node.text() == "x = !x;"));
    }
}

/// No soundness rule adds a node to these: they are the counts of the authors' tool.
#[test]
#[ignore = "reads ../shared"]
fn wind_has_the_sizes_that_the_authors_tool_gives() {
    let model = model("twins/wind");
    let observation = observation("twins/wind.observables.txt");
    let rdg = Rdg::new(&model).unwrap();
    let size = |arguments| {
        Slice::new(&rdg, &observation.clone().with_arguments(arguments), Granularity::Class)
            .unwrap()
            .nodes()
            .count()
    };
    assert_eq!((rdg.nodes().len(), size(false), size(true)), (339, 15, 69));
}
