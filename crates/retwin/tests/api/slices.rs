use std::collections::BTreeSet;

use retwin::explore::Explorer;
use retwin::rdg::{EdgeKind, Rdg};
use retwin::slice::{ChainEnd, DifferenceKind, Granularity, Slice};

use crate::{GREENHOUSE, alone, model, observe, verdict};

#[test]
fn the_graph_has_six_kinds_of_node_and_of_edge() {
    let model = model(GREENHOUSE);
    let rdg = Rdg::new(&model).unwrap();
    assert_eq!(rdg.nodes().map(|node| node.kind()).collect::<BTreeSet<_>>().len(), 6);
    assert_eq!(rdg.edges().map(|edge| edge.kind()).collect::<BTreeSet<_>>().len(), 6);
    let graph = rdg.to_petgraph();
    assert_eq!((graph.node_count(), graph.edge_count()), (rdg.nodes().len(), rdg.edges().len()));
}

#[test]
fn every_live_write_reaches_every_read() {
    let model = model(&alone(
        "statevars { int x; } msgsrv m(boolean p) { self.out(x); x = 0; x = 1; if (p) x = 2; }",
    ));
    let rdg = Rdg::new(&model).unwrap();
    let carried = rdg
        .edges()
        .filter(|edge| edge.kind() == EdgeKind::IntraRebec)
        .map(|edge| rdg.node(edge.source()).text());
    assert_eq!(carried.collect::<Vec<_>>(), ["x = 1;", "x = 2;"]);
}

#[test]
fn the_slice_leaves_out_what_cannot_matter() {
    let model = model(GREENHOUSE);
    let rdg = Rdg::new(&model).unwrap();
    let slice = Slice::new(&rdg, &observe("valve.open"), Granularity::Class).unwrap();
    let outside = rdg.nodes().filter(|node| !slice.contains(node.id())).map(|node| node.text());
    assert_eq!(outside.collect::<Vec<_>>(), ["lastReading", "lastReading = moisture;"]);
    assert_eq!(slice.relevant_variables(), ["Controller.sense.moisture", "Soil.moisture"]);
    assert!(
        slice.lines().contains(&2) && !slice.lines().contains(&20),
        "the constant matters, the reading does not"
    );
    assert_eq!(slice.to_model().state_variables().collect::<Vec<_>>(), [("soil", "moisture")]);
}

#[test]
fn a_slice_forgets_arguments_senders_and_scratch_variables() {
    let model = model(
        "reactiveclass S(3) { knownrebecs { R r; } statevars { int n, pause; } S() { self.t(); }
           msgsrv t() { n++; pause = ?(1, 2); r.m(n); self.t() after(pause * 0 + 2 + pause - pause); } }
         reactiveclass R(3) { msgsrv m(int n) {} }
         main { S s(r):(); R r():(); }",
    );
    let rdg = Rdg::new(&model).unwrap();
    let slice = Slice::new(&rdg, &observe("r.m"), Granularity::Rebec).unwrap().to_model();
    assert_eq!(Explorer::new().run(&slice).unwrap().state_count(), 3);
}

#[test]
fn a_difference_has_both_places_and_a_chain() {
    let verdict = verdict(GREENHOUSE, "moisture = 2; }", "moisture = 1; }", &observe("valve.open"));
    let [difference] = verdict.differences() else { panic!("{:?}", verdict.differences()) };
    assert_eq!((difference.kind(), difference.chain_end()), (DifferenceKind::Changed, ChainEnd::Observed));
    assert_eq!(
        [difference.in_old(), difference.in_new()].map(|site| site.unwrap().text()),
        ["moisture = 2;", "moisture = 1;"]
    );
    assert_eq!(difference.in_new().unwrap().location().to_string(), "13:19");
    assert_eq!(difference.chain().last().unwrap().scope(), "Valve.open");
}

#[test]
fn text_in_a_drawing_stays_text() {
    let model = model(&alone(r#"A() { self.out(1 /* "]; evil -> x [a="\ */ + 1); }"#));
    let rdg = Rdg::new(&model).unwrap();
    assert!(
        Slice::new(&rdg, &observe("a.out"), Granularity::Class)
            .unwrap()
            .to_dot()
            .contains(r#"/* \"]; evil -> x [a=\"\\ */"#)
    );
}
